package dev.bidroute.core.pricing;

import java.util.function.IntToDoubleFunction;

/**
 * The price of one unit of a resource for one step, at each look-ahead. Steps past the window cost as much as its last
 * bucket. Running sums give the cost of any column in constant time.
 */
final class PriceCurve {

    private static final int LAST = Window.BUCKETS - 1;

    private final double[] prices = new double[Window.BUCKETS];
    /** Σ p(t) and Σ t·p(t), over the steps t before each bucket. */
    private final double[] sums = new double[Window.BUCKETS];

    private final double[] moments = new double[Window.BUCKETS];

    double at(int bucket) {
        return prices[bucket];
    }

    /** Sets each bucket's price, nearest first, projected onto p ≥ 0. */
    void set(IntToDoubleFunction priceOfBucket) {
        for (int bucket = 0; bucket <= LAST; bucket++) {
            prices[bucket] = Math.max(0, priceOfBucket.applyAsDouble(bucket));
        }
        for (int bucket = 0; bucket < LAST; bucket++) {
            int from = bucket * Window.BUCKET_STEPS;
            sums[bucket + 1] = sums[bucket] + prices[bucket] * Window.BUCKET_STEPS;
            moments[bucket + 1] = moments[bucket] + prices[bucket] * sumOfSteps(from, from + Window.BUCKET_STEPS);
        }
    }

    /** Moves the curve toward now, so that each price stays with the steps that it was learned for. */
    void shift(double steps) {
        double buckets = Math.min(LAST, steps / Window.BUCKET_STEPS);
        int whole = (int) buckets;
        double part = buckets - whole;
        set(bucket -> (1 - part) * prices[Math.min(LAST, bucket + whole)]
                + part * prices[Math.min(LAST, bucket + whole + 1)]);
    }

    /** The cost of holding {@code level + slope·(t − fromStep)} units at each step t in [fromStep, toStep). */
    double cost(int fromStep, int toStep, double level, double slope) {
        double sum = sumBefore(toStep) - sumBefore(fromStep);
        return (level - slope * fromStep) * sum + slope * (momentBefore(toStep) - momentBefore(fromStep));
    }

    private double sumBefore(int step) {
        int bucket = Math.min(LAST, step / Window.BUCKET_STEPS);
        return sums[bucket] + prices[bucket] * (step - bucket * Window.BUCKET_STEPS);
    }

    private double momentBefore(int step) {
        int bucket = Math.min(LAST, step / Window.BUCKET_STEPS);
        return moments[bucket] + prices[bucket] * sumOfSteps(bucket * Window.BUCKET_STEPS, step);
    }

    private static double sumOfSteps(int fromStep, int toStep) {
        return (toStep - fromStep) * (fromStep + toStep - 1.0) / 2;
    }
}
