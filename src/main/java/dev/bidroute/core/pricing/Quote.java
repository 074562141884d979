package dev.bidroute.core.pricing;

import java.util.List;
import java.util.function.ToDoubleFunction;

/** What a request pays for each resource's being scarce, in loss. */
public record Quote(double batchSlots, double kvCache, double gpuTime) {
    /** Nothing, of no quotes. */
    public static Quote meanOf(List<Quote> quotes) {
        return new Quote(mean(quotes, Quote::batchSlots), mean(quotes, Quote::kvCache), mean(quotes, Quote::gpuTime));
    }

    private static double mean(List<Quote> quotes, ToDoubleFunction<Quote> price) {
        return quotes.stream().mapToDouble(price).average().orElse(0);
    }
}
