package dev.bidroute.core.dispatch;

import dev.bidroute.core.pricing.Quote;
import java.util.List;
import java.util.Optional;

/**
 * The state of a dispatcher at one moment, safe to hand to other threads.
 *
 * @param workers those that take new work, and those that still finish old work
 */
public record Snapshot(int queued, int running, List<WorkerState> workers) {

    /** Below this share of a typical reward, a price is the noise of sampling. */
    private static final double NEGLIGIBLE_COST = 0.05;

    /** One worker's books. */
    public record WorkerState(WorkerSpec spec, int slots, long kvTokens, double stepSeconds, Optional<Quote> quote) {}

    /** The resource that limits the fleet. The constants are spelt as users read them. */
    public enum Bottleneck {
        None,
        BatchSlots,
        KvCache,
        /** There are no prices to tell by: the strategy is a baseline, or there is no worker. */
        Unknown
    }

    /** The resource for which a typical request pays most. */
    public Bottleneck bottleneck() {
        List<Quote> quotes =
                workers.stream().flatMap(worker -> worker.quote().stream()).toList();
        if (quotes.isEmpty()) {
            return Bottleneck.Unknown;
        }
        double batchSlots = quotes.stream().mapToDouble(Quote::batchSlots).sum();
        double kvCache = quotes.stream().mapToDouble(Quote::kvCache).sum();
        if (Math.max(batchSlots, kvCache) < NEGLIGIBLE_COST * quotes.size()) {
            return Bottleneck.None;
        }
        return batchSlots >= kvCache ? Bottleneck.BatchSlots : Bottleneck.KvCache;
    }
}
