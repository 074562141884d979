package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.timing.Timing;
import java.util.Arrays;

/**
 * Moves prices toward the minimum of the dual of a worker's admission problem,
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
    private static final int STEPS_PER_UPDATE = 2;
    private static final int BATCH_SIZE = 32;
    private static final double STEP_SIZE = 0.035;

    private final Resource slots = new Resource();
    private final Resource kvTokens = new Resource();
    private final Resource gpuSeconds = new Resource();

    public void update(Prices prices, Supply supply, Demand demand) {
        Timing timing = supply.timing();
        Column typical = demand.typicalColumn();
        supply.ledger().forEachColumn(column -> add(column, timing.addedSeconds(column), 0, 1));
        slots.open(supply.capacity().slots(), typical.slotSteps());
        kvTokens.open((double) supply.capacity().kvTokens(), typical.tokenSteps());

        gpuSeconds.open(supply.gpuSecondsPerStep(), timing.addedSeconds(typical) * typical.steps());
        // Ageing and priorities can make bids many times a typical reward, and prices have to keep up.
        double stepSize = STEP_SIZE * Math.max(1, prices.cost(typical, timing));
        for (int step = 0; step < STEPS_PER_UPDATE; step++) {
            drawBatch(prices, timing, demand);
            slots.descend(prices.slots, stepSize, demand.expectedRequests());
            kvTokens.descend(prices.kvTokens, stepSize, demand.expectedRequests());
            gpuSeconds.descend(prices.gpuSeconds, stepSize, demand.expectedRequests());
        }
    }

    private void drawBatch(Prices prices, Timing timing, Demand demand) {
        for (int drawn = 0; drawn < BATCH_SIZE; drawn++) {
            Demand.Sample sample = demand.draw();
            Column column = sample.column();
            double gpuSecondsPerStep = timing.addedSeconds(column);
            int startStep = (int) (sample.startShare() * Window.STEPS);
            int endStep = Math.min(Window.STEPS, startStep + column.steps());
            if (sample.bid() * (endStep - startStep)
                    > column.steps() * prices.cost(column, gpuSecondsPerStep, startStep, endStep)) {
                add(column, gpuSecondsPerStep, startStep, sample.weight());
            }
        }
    }

    private void add(Column column, double gpuSecondsPerStep, int startStep, double weight) {
        int endStep = startStep + column.steps();
        slots.usage.add(startStep, endStep, weight * column.slots(), 0);
        kvTokens.usage.add(startStep, endStep, weight * (double) column.tokensAt(0), weight * column.slots());
        gpuSeconds.usage.add(startStep, endStep, weight * gpuSecondsPerStep, 0);
    }

    /** One resource's part of the work. */
    private static final class Resource {
        final Usage usage = new Usage();
        private final double[] left = new double[Window.BUCKETS];
        private final double[] moves = new double[Window.BUCKETS];
        private double supply;
        /** Unit-steps that a typical request takes in all. */
        private double typicalUse;

        /** Takes the usage added so far as booked. */
        void open(double capacity, double typical) {
            supply = capacity * Window.BUCKET_STEPS;
            typicalUse = typical;
            usage.sumInto(left);
            usage.clear();
            Arrays.setAll(left, bucket -> Math.max(0, supply - left[bucket]));
        }

        /** Takes the usage added since as wanted by one mini-batch. */
        void descend(PriceCurve curve, double stepSize, double expectedRequests) {
            usage.sumInto(moves);
            usage.clear();
            // The gradient is taken as a share of the bucket, and the price in units of the one at which a typical
            // request breaks even. One step size then serves every resource, and workers of any size.
            double offered = expectedRequests * typicalUse / Window.BUCKETS;
            double rate = typicalUse > 0 ? stepSize / (typicalUse * Math.max(supply, offered)) : 0;
            for (int bucket = 0; bucket < Window.BUCKETS; bucket++) {
                moves[bucket] = rate * (moves[bucket] * expectedRequests / BATCH_SIZE - left[bucket]);
            }
            curve.move(moves);
        }
    }

    /** How far prices look ahead on a worker whose steps take this long. */
    public static double windowSeconds(double stepSeconds) {
        return Window.STEPS * stepSeconds;
    }
}
