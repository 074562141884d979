package dev.bidroute.core.timing;

import java.util.Arrays;

/**
 * Learns a worker's {@link Timing} with a Kalman filter. The state is the factor by which each of the three guessed
 * figures is out, so one set of noise levels serves any GPU, and a figure that traffic says nothing about stays put.
 */
public final class TimingFilter {
    private static final int TERMS = 3;
    /** A guess may well be out by a factor of two. */
    private static final double GUESS_VARIANCE = 1;

    private static final double DRIFT_VARIANCE = 1e-4;
    private static final double MIN_FACTOR = 0.01;
    /** A stall is not a slow GPU, so one sample counts as no more than this many times the prediction. */
    private static final double MAX_SURPRISE = 4;

    private final Timing guess;
    private final double[] factors = {1, 1, 1};
    private final double[][] covariance = new double[TERMS][TERMS];
    private Timing timing;

    public TimingFilter(Timing guess) {
        this.guess = guess;
        this.timing = guess;
        for (int term = 0; term < TERMS; term++) {
            covariance[term][term] = GUESS_VARIANCE;
        }
    }

    public Timing timing() {
        return timing;
    }

    /**
     * Takes in a stretch of steps, as means for one step.
     *
     * @param noise the sample's likely error, as a share of it
     */
    public void observe(double stepSeconds, double contextTokens, double prefillTokensPerStep, double noise) {
        double[] terms = {
            guess.floorSeconds(), guess.addedSeconds(contextTokens, 0), guess.addedSeconds(0, prefillTokensPerStep)
        };
        double predicted = dot(terms, factors);
        double measured = Math.min(stepSeconds, MAX_SURPRISE * predicted);
        double[] spread =
                Arrays.stream(covariance).mapToDouble(row -> dot(row, terms)).toArray();
        double variance = dot(terms, spread) + Math.pow(noise * (predicted + measured) / 2, 2);
        for (int row = 0; row < TERMS; row++) {
            factors[row] = Math.max(MIN_FACTOR, factors[row] + spread[row] * (measured - predicted) / variance);
            for (int column = 0; column < TERMS; column++) {
                covariance[row][column] -= spread[row] * spread[column] / variance;
            }
            covariance[row][row] += covariance[row][row] < GUESS_VARIANCE ? DRIFT_VARIANCE : 0;
        }
        timing = guess.times(factors[0], factors[1], factors[2], factors[2]);
    }

    private static double dot(double[] left, double[] right) {
        return left[0] * right[0] + left[1] * right[1] + left[2] * right[2];
    }
}
