package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.timing.Timing;
import java.util.stream.IntStream;

/** The shadow prices of a worker's batch slots, KV cache and GPU time, in units of a typical request's reward. */
public final class Prices {
    final PriceCurve slots = new PriceCurve();
    final PriceCurve kvTokens = new PriceCurve();
    final PriceCurve gpuSeconds = new PriceCurve();

    /** The paper's a·p, for a column that starts now. */
    public double cost(Column column, Timing timing) {
        return cost(column, timing.addedSeconds(column), 0, column.steps());
    }

    double cost(Column column, double gpuSecondsPerStep, int fromStep, int toStep) {
        return slots.cost(fromStep, toStep, column.slots())
                + kvTokens.cost(fromStep, toStep, (double) column.tokensAt(0), column.slots())
                + gpuSeconds.cost(fromStep, toStep, gpuSecondsPerStep);
    }

    /** What each resource adds to the cost of a column that starts now. */
    public Quote quote(Column column, Timing timing) {
        return new Quote(
                slots.cost(0, column.steps(), column.slots()),
                kvTokens.cost(0, column.steps(), (double) column.tokensAt(0), column.slots()),
                gpuSeconds.cost(0, column.steps(), timing.addedSeconds(column)));
    }

    public Quote quoteAt(Column column, Timing timing, int step) {
        int bucket = step / Window.BUCKET_STEPS;
        return new Quote(
                slots.at(bucket) * column.slotSteps(),
                kvTokens.at(bucket) * column.tokenSteps(),
                gpuSeconds.at(bucket) * timing.addedSeconds(column) * column.steps());
    }

    /** The first step of each price. */
    public static IntStream lookAheadSteps() {
        return IntStream.range(0, Window.BUCKETS).map(bucket -> bucket * Window.BUCKET_STEPS);
    }

    public void shift(double steps) {
        slots.shift(steps);
        kvTokens.shift(steps);
        gpuSeconds.shift(steps);
    }
}
