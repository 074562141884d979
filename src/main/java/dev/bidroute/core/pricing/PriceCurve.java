package dev.bidroute.core.pricing;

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

    /** Adds to each bucket's price, and projects onto p ≥ 0. */
    void move(double[] changes) {
        for (int bucket = 0; bucket <= LAST; bucket++) {
            double price = prices[bucket] + changes[bucket];
            prices[bucket] = price > 0 ? price : 0;
        }
        accumulate();
    }

    private void accumulate() {
        for (int bucket = 0; bucket < LAST; bucket++) {
            int from = bucket * Window.BUCKET_STEPS;
            sums[bucket + 1] = sums[bucket] + prices[bucket] * Window.BUCKET_STEPS;
            moments[bucket + 1] =
                    moments[bucket] + prices[bucket] * Window.sumOfSteps(from, from + Window.BUCKET_STEPS);
        }
    }

    /** Moves the curve toward now, so that each price stays with the steps that it was learned for. */
    void shift(double steps) {
        double buckets = Math.min(LAST, steps / Window.BUCKET_STEPS);
        int whole = (int) buckets;
        double part = buckets - whole;
        for (int bucket = 0; bucket <= LAST; bucket++) {
            prices[bucket] = (1 - part) * prices[Math.min(LAST, bucket + whole)]
                    + part * prices[Math.min(LAST, bucket + whole + 1)];
        }
        accumulate();
    }

    /** The cost of holding {@code level} units at each step in [fromStep, toStep). */
    double cost(int fromStep, int toStep, double level) {
        return level * (sumBefore(toStep) - sumBefore(fromStep));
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
        return moments[bucket] + prices[bucket] * Window.sumOfSteps(bucket * Window.BUCKET_STEPS, step);
    }
}
