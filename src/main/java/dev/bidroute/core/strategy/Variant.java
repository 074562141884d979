package dev.bidroute.core.strategy;

import java.util.OptionalDouble;

/**
 * BidPrice, or BidPrice with a part left out, so that an experiment can measure what the part adds.
 *
 * @param fixedCost what a typical request's GPU time costs, in loss, if prices are not to be learned
 * @param sizesBatches false to fill every batch to the worker's limits
 */
public record Variant(OptionalDouble fixedCost, boolean sizesBatches) {
    public static final Variant WHOLE = new Variant(OptionalDouble.empty(), true);
    public static final Variant FULL_BATCHES = new Variant(OptionalDouble.empty(), false);

    public static Variant withFixedCost(double loss) {
        return new Variant(OptionalDouble.of(loss), true);
    }
}
