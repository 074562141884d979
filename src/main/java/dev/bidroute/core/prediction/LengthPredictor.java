package dev.bidroute.core.prediction;

import java.util.List;
import java.util.stream.Stream;

/**
 * Learns output lengths from finished requests, by the size of the prompt, in constant memory.
 *
 * <p>A prompt size that has seen little traffic leans on the table of all traffic, and that in turn on a fixed prior.
 */
public final class LengthPredictor {

    /** Reserving for a higher quantile idles KV cache; a lower one risks preemption. */
    private static final double RESERVED_QUANTILE = 0.75;

    private static final double PRIOR_MEDIAN_TOKENS = 200;
    private static final double ALL_TRAFFIC_WEIGHT = 2;
    private static final double OUTLIVED_HINT_GROWTH = 1.1;
    private static final double NEGLIGIBLE_SURVIVAL = 1e-4;

    private final LifeTable allTraffic = new LifeTable(4096);
    private final List<LifeTable> byPromptSize =
            Stream.generate(() -> new LifeTable(512)).limit(LifeTable.BINS).toList();

    public void observe(Request request, int outputTokens, boolean completed) {
        if (outputTokens > 0) {
            boolean stoppedByItself = completed && outputTokens < request.outputLimitTokens();
            allTraffic.observe(outputTokens, stoppedByItself);
            tableFor(request).observe(outputTokens, stoppedByItself);
        }
    }

    /** The whole output's length, given that the request has generated this many tokens and is still running. */
    public Estimate estimate(Request request, int generatedTokens) {
        // An engine may ignore the limit. While the request runs, it holds at least the next step.
        int limitTokens = Math.max(request.outputLimitTokens(), generatedTokens + 1);
        if (request.outputHintTokens() == Request.NO_HINT) {
            return learned(tableFor(request), generatedTokens, limitTokens);
        }
        int hintTokens = generatedTokens < request.outputHintTokens()
                ? request.outputHintTokens()
                : (int) (generatedTokens * OUTLIVED_HINT_GROWTH) + 1;
        int tokens = Math.min(limitTokens, hintTokens);
        return new Estimate(tokens, tokens);
    }

    /** The mean is the area under the survival curve, and the quantile is the bin in which the curve crosses it. */
    private Estimate learned(LifeTable table, int generatedTokens, int limitTokens) {
        double survival = 1;
        double expectedTokens = generatedTokens;
        int reservedTokens = limitTokens;
        int fromTokens = generatedTokens;
        for (int bin = LifeTable.binOf(fromTokens + 1);
                bin < LifeTable.BINS && fromTokens < limitTokens && survival > NEGLIGIBLE_SURVIVAL;
                bin++) {
            int toTokens = Math.min(limitTokens, LifeTable.lowerEdge(bin + 1));
            double hazard = table.hazard(bin, allTraffic.hazard(bin, priorHazard(bin), 1), ALL_TRAFFIC_WEIGHT);
            expectedTokens += (toTokens - fromTokens) * survival * (1 - hazard / 2);
            survival *= 1 - hazard;
            if (survival <= 1 - RESERVED_QUANTILE) {
                reservedTokens = Math.min(reservedTokens, toTokens);
            }
            fromTokens = toTokens;
        }
        return new Estimate((int) Math.ceil(expectedTokens), reservedTokens);
    }

    private static double priorHazard(int bin) {
        return 1 - priorSurvival(LifeTable.lowerEdge(bin + 1)) / priorSurvival(LifeTable.lowerEdge(bin));
    }

    /** Log-logistic: its heavy tail keeps a long output from being expected to end at any moment. */
    private static double priorSurvival(int tokens) {
        double ratio = tokens / PRIOR_MEDIAN_TOKENS;
        return 1 / (1 + ratio * ratio * ratio);
    }

    private LifeTable tableFor(Request request) {
        return byPromptSize.get(LifeTable.binOf(request.promptTokens()));
    }
}
