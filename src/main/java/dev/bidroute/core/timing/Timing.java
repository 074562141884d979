package dev.bidroute.core.timing;

import dev.bidroute.core.ledger.Column;
import java.util.List;
import java.util.function.Function;

/**
 * How long a worker's step takes: a floor that its whole batch shares, plus the GPU time that each request adds.
 *
 * @param secondsPerPrefillToken 0 for a decode-only worker, whose prompts are computed elsewhere
 */
public record Timing(double floorSeconds, double secondsPerContextToken, double secondsPerPrefillToken) {
    /** vLLM's default {@code max_num_batched_tokens} on an A100. */
    private static final int PREFILL_CHUNK_TOKENS = 2048;

    /** What is added to every step by this much context, and by prompts that come at this rate. */
    public double addedSeconds(double contextTokens, double prefillTokensPerStep) {
        return secondsPerContextToken * contextTokens + secondsPerPrefillToken * prefillTokensPerStep;
    }

    public double addedSeconds(Column column) {
        return addedSeconds((double) column.contextTokens(), column.prefillTokensPerStep());
    }

    /** The steps that a prompt takes, the last of which gives the first token. */
    public int prefillSteps(long tokens) {
        return secondsPerPrefillToken > 0 ? (int) (1 + tokens / PREFILL_CHUNK_TOKENS) : 0;
    }

    /** The time for which prompts keep a worker from starting another, beside this much running context. */
    public double prefillSeconds(long tokens, long contextTokens) {
        return secondsPerPrefillToken > 0
                ? (double) tokens
                        * (secondsPerPrefillToken
                                + secondsPerContextToken * (double) contextTokens / PREFILL_CHUNK_TOKENS)
                : 0;
    }

    public static <T> Timing meanOf(List<T> all, Function<T, Timing> timingOf) {
        double floor = 0;
        double context = 0;
        double prefill = 0;
        for (T each : all) {
            Timing timing = timingOf.apply(each);
            floor += timing.floorSeconds;
            context += timing.secondsPerContextToken;
            prefill += timing.secondsPerPrefillToken;
        }
        return new Timing(floor / all.size(), context / all.size(), prefill / all.size());
    }

    public Timing times(double factor) {
        return new Timing(factor * floorSeconds, factor * secondsPerContextToken, factor * secondsPerPrefillToken);
    }
}
