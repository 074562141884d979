package dev.bidroute.core.timing;

import dev.bidroute.core.ledger.Ledger;

/**
 * Times one worker from the tokens that come back, and keeps track of the prompts that it has yet to compute.
 *
 * <p>All streams of a batch advance together, so the worker's step count is that of the stream furthest ahead. One that
 * is preempted, or slowly read, falls behind and does not count.
 */
public final class Stopwatch {
    /** Long enough to blur which step a prompt fell in, short enough that load differs from one to the next. */
    private static final int SAMPLE_STEPS = 48;

    private static final double STREAM_NOISE = 0.15;
    /** Unstreamed replies overlap in time, and their context is only estimated. */
    private static final double WHOLE_REPLY_NOISE = 0.5;

    private final TimingFilter filter;
    private final Ledger ledger;
    private long step;
    private double stepAtSeconds = Double.NEGATIVE_INFINITY;
    private int decodingStreams;

    private long sampleSteps;
    private double sampleSeconds;
    private double sampleContextTokens;
    private long samplePrefillTokens;

    private long releasedPrefillTokens;
    private long computedPrefillTokens;
    private double prefillDoneSeconds = Double.NEGATIVE_INFINITY;

    public Stopwatch(Timing guess, Ledger ledger) {
        this.filter = new TimingFilter(guess);
        this.ledger = ledger;
    }

    public Timing timing() {
        return filter.timing();
    }

    /** How long until the prompts sent so far have been computed. It runs down by itself, even if no token comes. */
    public double prefillBacklogSeconds(double nowSeconds) {
        return Math.max(0, prefillDoneSeconds - nowSeconds);
    }

    public Lap start(long prefillTokens, boolean streamed, double nowSeconds) {
        releasedPrefillTokens += prefillTokens;
        prefillDoneSeconds = Math.max(prefillDoneSeconds, nowSeconds) + prefillSeconds(prefillTokens);
        samplePrefillTokens += !streamed && decodingStreams > 0 ? prefillTokens : 0;
        return new Lap(prefillTokens, streamed, nowSeconds);
    }

    private double prefillSeconds(long tokens) {
        return timing().prefillSeconds(tokens, ledger.contextTokens());
    }

    private void advance(long steps, double sinceSeconds, double nowSeconds) {
        step += steps;
        sampleSteps += steps;
        sampleSeconds += Math.max(0, nowSeconds - Math.max(stepAtSeconds, sinceSeconds));
        sampleContextTokens += (double) steps * (double) ledger.contextTokens();
        stepAtSeconds = Math.max(stepAtSeconds, nowSeconds);
    }

    private void closeSampleIfLong() {
        // A prompt is counted when its first token comes, so a sample should not end in the middle of one.
        if (sampleSteps >= SAMPLE_STEPS) {
            double steps = (double) sampleSteps;
            filter.observe(
                    sampleSeconds / steps, sampleContextTokens / steps, samplePrefillTokens / steps, STREAM_NOISE);
            sampleSteps = 0;
            sampleSeconds = 0;
            sampleContextTokens = 0;
            samplePrefillTokens = 0;
        }
    }

    /** One request's time on the worker. */
    public final class Lap {
        private final long prefillTokens;
        private final boolean streamed;
        private final long prefillPosition = releasedPrefillTokens;
        private final long startContextTokens = ledger.contextTokens();
        private final long startStep = step;
        private final double startSeconds;
        private double seenSeconds;
        private long stepOfTokenZero;
        private boolean decoding;

        private Lap(long prefillTokens, boolean streamed, double nowSeconds) {
            this.prefillTokens = prefillTokens;
            this.streamed = streamed;
            this.startSeconds = nowSeconds;
        }

        /** The request has generated this many tokens, which is more than it had. */
        public void progressed(int tokens, double nowSeconds) {
            if (!streamed) {
                onWholeReply(tokens, nowSeconds);
            } else if (!decoding) {
                onFirstTokens(tokens, nowSeconds);
            } else if (stepOfTokenZero + tokens > step) {
                if (prefillBacklogSeconds(nowSeconds) == 0) {
                    closeSampleIfLong();
                }
                advance(stepOfTokenZero + tokens - step, seenSeconds, nowSeconds);
            }
            seenSeconds = nowSeconds;
        }

        private void onFirstTokens(int tokens, double nowSeconds) {
            if (decodingStreams++ == 0) {
                advance(Math.max(1, timing().prefillSteps(prefillTokens)) + tokens - 1L, startSeconds, nowSeconds);
            }
            decoding = true;
            stepOfTokenZero = step - tokens;
            samplePrefillTokens += prefillTokens;
            closeSampleIfLong();
            // Prompts are computed in order, so only those sent after this one are left.
            if (prefillPosition > computedPrefillTokens) {
                computedPrefillTokens = prefillPosition;
                prefillDoneSeconds = nowSeconds + prefillSeconds(releasedPrefillTokens - prefillPosition);
            }
        }

        private void onWholeReply(int tokens, double nowSeconds) {
            boolean noStreamTimedIt = step == startStep;
            if (noStreamTimedIt) {
                double steps = tokens + Math.max(0, timing().prefillSteps(prefillTokens) - 1);
                filter.observe(
                        (nowSeconds - startSeconds) / steps,
                        (startContextTokens + ledger.contextTokens()) / 2.0,
                        (releasedPrefillTokens - prefillPosition + prefillTokens) / steps,
                        WHOLE_REPLY_NOISE);
            }
        }

        /** Called after the request has left the ledger. */
        public void stop() {
            decodingStreams -= decoding ? 1 : 0;
            if (ledger.isEmpty()) {
                prefillDoneSeconds = Double.NEGATIVE_INFINITY;
            }
        }
    }
}
