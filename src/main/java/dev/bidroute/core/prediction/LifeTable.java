package dev.bidroute.core.prediction;

import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * How often outputs stop at each length, as a life table over bins of geometric width.
 *
 * <p>An output that was cancelled, or cut off by its limit, shows only that it got that far. It counts as at risk in
 * the bins that it passed and as a stop in none, so it does not pass for a short answer.
 */
final class LifeTable {

    static final int BINS = 96;

    /** Bin k holds lengths above EDGES[k], up to and including EDGES[k + 1]. Each is about 19% wider than the last. */
    private static final int[] EDGES = IntStream.rangeClosed(0, BINS)
            .map(bin -> bin + (int) Math.pow(2, bin / 4.0) - 1)
            .toArray();

    private final double[] atRisk = new double[BINS];
    private final double[] stopped = new double[BINS];
    private final double retention;

    /** A table that reflects about the last {@code memory} outputs. */
    LifeTable(int memory) {
        this.retention = 1 - 1.0 / memory;
    }

    static int binOf(int tokens) {
        int found = Arrays.binarySearch(EDGES, Math.max(1, tokens));
        return Math.min(BINS - 1, found >= 0 ? found - 1 : -found - 2);
    }

    static int lowerEdge(int bin) {
        return EDGES[bin];
    }

    void observe(int tokens, boolean stoppedByItself) {
        int last = binOf(tokens);
        for (int bin = 0; bin < BINS; bin++) {
            boolean stoppedHere = stoppedByItself && bin == last;
            atRisk[bin] = atRisk[bin] * retention + (bin < last || stoppedHere ? 1 : 0);
            stopped[bin] = stopped[bin] * retention + (stoppedHere ? 1 : 0);
        }
    }

    /** The chance that an output which reaches a bin stops there, with a prior worth {@code priorWeight} outputs. */
    double hazard(int bin, double prior, double priorWeight) {
        return (stopped[bin] + priorWeight * prior) / (atRisk[bin] + priorWeight);
    }
}
