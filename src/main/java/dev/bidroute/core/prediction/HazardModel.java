package dev.bidroute.core.prediction;

import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The chance that an output stops in each bin of lengths, given that it gets there, as a logistic model of hashed
 * traits.
 *
 * <p>An output that was cancelled, or cut off by its limit, shows only that it passed some bins, so it does not pass
 * for a short answer. Each trait has a weight for all bins, for each run of four, and for each one: a few outputs move
 * the whole curve, and many shape it. Weights are learned by a Kalman filter with a diagonal covariance, which takes
 * long steps for a trait that is new and short ones for one that is known.
 */
final class HazardModel {
    static final int BINS = 64;

    /** Bin k holds lengths above EDGES[k], up to and including EDGES[k + 1]. Each is about 19% wider than the last. */
    private static final int[] EDGES = IntStream.rangeClosed(0, BINS)
            .map(bin -> bin + (int) Math.pow(2, bin / 4.0) - 1)
            .toArray();

    private static final double PRIOR_MEDIAN_TOKENS = 200;
    private static final double[] PRIOR_LOG_ODDS = IntStream.range(0, BINS)
            .mapToDouble(bin -> Math.log(priorSurvival(EDGES[bin]) / priorSurvival(EDGES[bin + 1]) - 1))
            .toArray();

    /** Traits that hash to one row share it, which is what bounds the memory. */
    private static final int ROWS = 4096;

    private static final int BINS_PER_RUN = 4;
    private static final int ROW_LENGTH = BINS + BINS / BINS_PER_RUN + 1;
    private static final float FIRST_VARIANCE = 0.2f;
    /** Never quite sure, so that it follows a change in the traffic. */
    private static final float MIN_VARIANCE = 0.002f;

    private final float[][] weights = new float[ROWS][];
    private final float[][] variances = new float[ROWS][];

    /** All rows are this one until they are learned, so a model that sees no traffic, as in a follower, stays small. */
    private final float[] unlearned = new float[ROW_LENGTH];

    private int highestBinSeen;

    HazardModel() {
        Arrays.fill(weights, unlearned);
    }

    /** Log-logistic: its heavy tail keeps a long output from being expected to end at any moment. */
    private static double priorSurvival(int tokens) {
        return 1 / (1 + Math.pow(tokens / PRIOR_MEDIAN_TOKENS, 2));
    }

    static int binOf(int tokens) {
        int found = Arrays.binarySearch(EDGES, Math.max(1, tokens));
        return Math.min(BINS - 1, found >= 0 ? found - 1 : -found - 2);
    }

    static int upperEdge(int bin) {
        return EDGES[bin + 1];
    }

    static int rowOf(long trait) {
        return Math.floorMod(trait, ROWS);
    }

    /**
     * Every output that passes a bin lowers the whole curve a little, and nothing raises it again where none has been.
     * So there the prior is a floor, or the mean would be made of that tail.
     */
    double hazard(int[] rows, int bin) {
        double fitted = fittedHazard(rows, bin);
        return bin > highestBinSeen ? Math.max(fitted, 1 / (1 + Math.exp(-PRIOR_LOG_ODDS[bin]))) : fitted;
    }

    private double fittedHazard(int[] rows, int bin) {
        return 1 / (1 + Math.exp(-PRIOR_LOG_ODDS[bin] - sum(weights, rows, bin)));
    }

    private static double sum(float[][] table, int[] rows, int bin) {
        double sum = 0;
        for (int row : rows) {
            float[] values = table[row];
            sum += values[bin] + values[BINS + bin / BINS_PER_RUN] + values[ROW_LENGTH - 1];
        }
        return sum;
    }

    void observe(int[] rows, int tokens, boolean stoppedByItself) {
        for (int row : rows) {
            if (weights[row] == unlearned) {
                weights[row] = new float[ROW_LENGTH];
                variances[row] = new float[ROW_LENGTH];
                Arrays.fill(variances[row], FIRST_VARIANCE);
            }
        }
        int last = binOf(tokens);
        highestBinSeen = Math.max(highestBinSeen, last);
        // The stop comes first, or the many bins that were passed would have used up the weights' room to move.
        if (stoppedByItself) {
            learn(rows, last, 1);
        }
        for (int bin = last - 1; bin >= 0; bin--) {
            learn(rows, bin, 0);
        }
    }

    private void learn(int[] rows, int bin, int stopped) {
        double hazard = fittedHazard(rows, bin);
        double curvature = hazard * (1 - hazard);
        double damping = 1 + curvature * sum(variances, rows, bin);
        float step = (float) ((stopped - hazard) / damping);
        float information = (float) (curvature / damping);
        for (int row : rows) {
            move(row, bin, step, information);
            move(row, BINS + bin / BINS_PER_RUN, step, information);
            move(row, ROW_LENGTH - 1, step, information);
        }
    }

    private void move(int row, int index, float step, float information) {
        float variance = variances[row][index];
        weights[row][index] += variance * step;
        variances[row][index] = Math.max(MIN_VARIANCE, variance * (1 - variance * information));
    }
}
