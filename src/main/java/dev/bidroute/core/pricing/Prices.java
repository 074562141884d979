package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.timing.Timing;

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

    public void shift(double steps) {
        slots.shift(steps);
        kvTokens.shift(steps);
        gpuSeconds.shift(steps);
    }
}
