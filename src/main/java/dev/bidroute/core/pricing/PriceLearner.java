package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.ledger.Ledger;

/**
 * Moves one worker's prices toward the minimum of the dual of its admission problem,
 *
 * <pre>
 * f(p) = b·p + n·mean(max(0, r − a·p)),   p ≥ 0,
 * </pre>
 *
 * by a few projected subgradient steps on mini-batches, starting from the last prices. Here b is the capacity that the
 * ledger leaves, and n the number of requests expected. A price rises where the requests that are worth their cost
 * want more than is left, and falls elsewhere.
 *
 * <p>The paper starts every sampled column at the current step, which piles all demand onto the nearest prices. Here
 * samples start throughout the window, as arrivals do. One that overhangs the window's end pays for the part inside,
 * and earns that part of its reward.
 */
public final class PriceLearner {

    private static final int STEPS_PER_UPDATE = 5;
    private static final int BATCH_SIZE = 64;
    private static final double STEP_SIZE = 0.02;

    private final Usage booked = new Usage();
    private final Usage wanted = new Usage();

    public void update(Prices prices, Ledger ledger, Capacity capacity, Demand demand) {
        booked.clear();
        ledger.forEachColumn(column -> booked.add(column, 0));
        Column typical = demand.typicalColumn();
        Resource slots = new Resource(capacity.slots(), typical.slotSteps(), demand.expectedRequests());
        Resource kvTokens = new Resource((double) capacity.kvTokens(), typical.tokenSteps(), demand.expectedRequests());
        for (int step = 0; step < STEPS_PER_UPDATE; step++) {
            drawBatch(prices, demand);
            slots.descend(prices.slots, booked.slotSteps, wanted.slotSteps);
            kvTokens.descend(prices.kvTokens, booked.tokenSteps, wanted.tokenSteps);
        }
    }

    private void drawBatch(Prices prices, Demand demand) {
        wanted.clear();
        for (int drawn = 0; drawn < BATCH_SIZE; drawn++) {
            Demand.Sample sample = demand.draw();
            Column column = sample.column();
            int startStep = (int) (sample.startShare() * Window.STEPS);
            int endStep = Math.min(Window.STEPS, startStep + column.steps());
            double reward = sample.bid() * (endStep - startStep) / column.steps();
            if (reward > prices.cost(column, startStep, endStep)) {
                wanted.add(column, startStep);
            }
        }
    }

    /**
     * One resource's part of the step.
     *
     * @param capacity units that the worker has at each step
     * @param typicalUse unit-steps that a typical request takes in all
     */
    private record Resource(double capacity, double typicalUse, double expectedRequests) {

        void descend(PriceCurve curve, double[] booked, double[] wanted) {
            double supply = capacity * Window.BUCKET_STEPS;
            double offered = expectedRequests * typicalUse / Window.BUCKETS;
            // The gradient is taken as a share of the bucket, and the price in units of the one at which a typical
            // request breaks even. One step size then serves slots and tokens, and workers of any size.
            double rate = STEP_SIZE / (typicalUse * Math.max(supply, offered));
            curve.set(bucket -> {
                double left = Math.max(0, supply - booked[bucket]);
                return curve.at(bucket) - rate * (left - wanted[bucket] * expectedRequests / BATCH_SIZE);
            });
        }
    }

    /** How far prices look ahead on a worker whose steps take this long. */
    public static double windowSeconds(double stepSeconds) {
        return Window.STEPS * stepSeconds;
    }
}
