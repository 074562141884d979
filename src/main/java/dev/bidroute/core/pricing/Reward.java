package dev.bidroute.core.pricing;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.core.policy.Units;
import dev.bidroute.core.policy.Weights;

/**
 * The paper's reward for starting a request now, with the window's length H in place of the time left, T − k + 1:
 *
 * <pre>
 * r = α·min(o, H) + β·max(0, H − o) + γ·H + σ + ζ1·urgency(end to end) + ζ2·urgency(first token)
 * </pre>
 *
 * <p>The sum is divided by what a typical request earns when it is just in time. Unlike clipping, that keeps every
 * ordering, and it keeps prices meaningful when the weights or the units change.
 */
public final class Reward {
    private static final int TYPICAL_OUTPUT_TOKENS = 256;
    private static final double LEAST_URGENCY = 0.1;

    private final double perOutputToken;
    private final double perStepSaved;
    private final double perRequest;
    private final double endsInTime;
    private final double startsInTime;
    private final double ageing;
    private final double firstTokenShare;

    public Reward(Objective objective, TailBoost boost) {
        Weights weights = objective.weights();
        boolean raw = objective.units() == Units.Steps;
        double throughput = weights.throughput() / (raw ? 1 : TYPICAL_OUTPUT_TOKENS);
        double endToEnd = weights.endToEnd() / (raw ? 1 : Window.STEPS - TYPICAL_OUTPUT_TOKENS);
        double firstToken = weights.firstToken() * (raw ? Window.STEPS : 1);
        double typical = throughput * TYPICAL_OUTPUT_TOKENS
                + endToEnd * (Window.STEPS - TYPICAL_OUTPUT_TOKENS)
                + firstToken
                + weights.requests()
                + weights.tailEndToEnd()
                + weights.tailFirstToken();
        double boosted = typical * (1 + boost.endToEnd() + boost.firstToken());
        this.perOutputToken = throughput / boosted;
        this.perStepSaved = endToEnd / boosted;
        this.perRequest = (firstToken + weights.requests()) / boosted;
        this.endsInTime = (weights.tailEndToEnd() + typical * boost.endToEnd()) / boosted;
        this.startsInTime = (weights.tailFirstToken() + typical * boost.firstToken()) / boosted;
        this.firstTokenShare = startsInTime + firstToken / boosted;
        this.ageing = objective.ageing() * typical / boosted;
    }

    /** The share of a typical reward that is for throughput, and so is indifferent to delay. */
    public double throughputShare() {
        return perOutputToken * TYPICAL_OUTPUT_TOKENS;
    }

    /** The share of a typical reward that is for a prompt first token. */
    public double firstTokenShare() {
        return firstTokenShare;
    }

    /**
     * The reward, plus what waiting has added to it.
     *
     * @param startSeconds from release to the first token
     * @param runSeconds from release to the last
     */
    public double bid(
            Thresholds thresholds, int outputTokens, double waitedSeconds, double startSeconds, double runSeconds) {
        double runShare = runSeconds / thresholds.endToEndSeconds();
        double endShare = runShare + waitedSeconds / thresholds.endToEndSeconds();
        return forThroughput(outputTokens)
                + forEndToEnd(outputTokens)
                + perRequest
                + endsInTime * urgency(endShare)
                + forStart(thresholds, waitedSeconds + startSeconds)
                + forAge(runShare, endShare);
    }

    /** The parts of {@link #bid}, which is not made from them because it must allocate nothing. */
    public BidTerms terms(
            Thresholds thresholds, int outputTokens, double waitedSeconds, double startSeconds, double runSeconds) {
        double endShare = (runSeconds + waitedSeconds) / thresholds.endToEndSeconds();
        return new BidTerms(
                forThroughput(outputTokens),
                forEndToEnd(outputTokens),
                perRequest,
                endsInTime * urgency(endShare),
                forStart(thresholds, waitedSeconds + startSeconds),
                forAge(runSeconds / thresholds.endToEndSeconds(), endShare));
    }

    private double forThroughput(int outputTokens) {
        return perOutputToken * Math.min(outputTokens, Window.STEPS);
    }

    private double forEndToEnd(int outputTokens) {
        return perStepSaved * Math.max(0, Window.STEPS - outputTokens);
    }

    private double forStart(Thresholds thresholds, double firstTokenSeconds) {
        return startsInTime * urgency(firstTokenSeconds / thresholds.firstTokenSeconds());
    }

    /**
     * The paper pays the whole tail weight to any request that would be in time. But one with time to spare loses
     * nothing by waiting, so here the pay rises to the whole as the threshold nears, and is nothing past it.
     */
    private static double urgency(double shareOfThreshold) {
        return shareOfThreshold > 1 ? 0 : LEAST_URGENCY + (1 - LEAST_URGENCY) * shareOfThreshold * shareOfThreshold;
    }

    /**
     * Ageing is convex, so that it leaves short waits in the order that is best for the mean and cuts off long ones.
     */
    private double forAge(double runShare, double endShare) {
        return ageing * (endShare * endShare * endShare - runShare * runShare * runShare);
    }
}
