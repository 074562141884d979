package dev.bidroute.core.dispatch;

/** Measures the time between a stream's tokens on one worker, over the last few seconds of its traffic. */
final class StepTimer {

    /** Kept at each period that had traffic: a memory of about 100 periods. */
    private static final double RETENTION = 0.99;

    /** The first guess counts as this many measured tokens. */
    private static final double GUESS_TOKENS = 32;

    private double seconds;
    private double tokens;
    private boolean observedThisPeriod;

    void observe(double elapsedSeconds, int generatedTokens) {
        seconds += elapsedSeconds;
        tokens += generatedTokens;
        observedThisPeriod = true;
    }

    void periodPassed() {
        if (observedThisPeriod) {
            seconds *= RETENTION;
            tokens *= RETENTION;
            observedThisPeriod = false;
        }
    }

    double stepSeconds(double guessSeconds) {
        return (seconds + GUESS_TOKENS * guessSeconds) / (tokens + GUESS_TOKENS);
    }
}
