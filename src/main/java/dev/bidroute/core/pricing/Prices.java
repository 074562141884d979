package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import java.util.List;
import java.util.function.ToDoubleFunction;

/** The shadow prices of a worker's batch slots and KV cache, in units of a typical request's reward. */
public final class Prices {

    final PriceCurve slots = new PriceCurve();
    final PriceCurve kvTokens = new PriceCurve();

    /** The paper's a·p, for a column that starts now. */
    public double cost(Column column) {
        return cost(column, 0, column.steps());
    }

    double cost(Column column, int fromStep, int toStep) {
        return slots.cost(fromStep, toStep, column.slots(), 0)
                + kvTokens.cost(fromStep, toStep, (double) column.tokensAt(0), column.slots());
    }

    /** What each resource adds to the cost of a column that starts now. */
    public Quote quote(Column column) {
        double slotsCost = slots.cost(0, column.steps(), column.slots(), 0);
        return new Quote(slotsCost, Math.max(0, cost(column) - slotsCost));
    }

    public void shift(double steps) {
        slots.shift(steps);
        kvTokens.shift(steps);
    }

    /** Takes on the mean of other workers' prices. */
    public void average(List<Prices> all) {
        slots.set(bucket -> mean(all, prices -> prices.slots.at(bucket)));
        kvTokens.set(bucket -> mean(all, prices -> prices.kvTokens.at(bucket)));
    }

    private static double mean(List<Prices> all, ToDoubleFunction<Prices> price) {
        double sum = 0;
        for (Prices prices : all) {
            sum += price.applyAsDouble(prices);
        }
        return sum / Math.max(1, all.size());
    }
}
