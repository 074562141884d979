package dev.bidroute.core.pricing;

import java.util.Arrays;

/**
 * How much of one resource is held in each bucket of the window. A column is noted only where it starts and ends, so
 * adding one takes constant time.
 */
final class Usage {
    /** From each bucket on, {@code levels + slopes·t} more is held at each step t. */
    private final double[] levels = new double[Window.BUCKETS];

    private final double[] slopes = new double[Window.BUCKETS];
    /** Takes off the steps of a bucket that come before a change. */
    private final double[] corrections = new double[Window.BUCKETS];

    void clear() {
        Arrays.fill(levels, 0);
        Arrays.fill(slopes, 0);
        Arrays.fill(corrections, 0);
    }

    /** Adds {@code level + slope·(t − fromStep)} at each step t in [fromStep, toStep). */
    void add(int fromStep, int toStep, double level, double slope) {
        change(fromStep, level - slope * fromStep, slope);
        change(toStep, slope * fromStep - level, -slope);
    }

    private void change(int step, double level, double slope) {
        int bucket = step / Window.BUCKET_STEPS;
        if (bucket < Window.BUCKETS) {
            int start = bucket * Window.BUCKET_STEPS;
            levels[bucket] += level;
            slopes[bucket] += slope;
            corrections[bucket] += level * (step - start) + slope * Window.sumOfSteps(start, step);
        }
    }

    /** Writes each bucket's sum over its steps. */
    void sumInto(double[] totals) {
        double level = 0;
        double slope = 0;
        for (int bucket = 0; bucket < Window.BUCKETS; bucket++) {
            int start = bucket * Window.BUCKET_STEPS;
            level += levels[bucket];
            slope += slopes[bucket];
            totals[bucket] = level * Window.BUCKET_STEPS
                    + slope * Window.sumOfSteps(start, start + Window.BUCKET_STEPS)
                    - corrections[bucket];
        }
    }
}
