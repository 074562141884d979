package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.pricing.Quote;
import dev.bidroute.core.timing.Timing;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * The state of a dispatcher at one moment, safe to hand to other threads.
 *
 * @param workers those that take new work, and those that still finish old work
 * @param wantedWorkersByGroup of the groups that have workers which generate
 */
public record Snapshot(
        Backlog backlog,
        int running,
        List<WorkerState> workers,
        Attainment endToEnd,
        Attainment firstToken,
        Map<String, Double> wantedWorkersByGroup,
        Map<String, Double> gpuSecondsByTenant,
        CacheBelief cacheBelief) {
    /** Below this loss, a price is the noise of sampling. */
    private static final double NEGLIGIBLE_COST = 0.1;

    /** One worker's books, and what its metrics show beyond them. */
    public record WorkerState(
            WorkerSpec spec, int slots, long kvTokens, Capacity outside, Timing timing, Optional<Quote> quote) {
        static WorkerState of(Worker worker) {
            return new WorkerState(
                    worker.spec(),
                    worker.ledger().slots(),
                    worker.kvTokens(),
                    worker.outside(),
                    worker.timing(),
                    worker.quoteAt(0));
        }
    }

    /**
     * How well a threshold is being kept.
     *
     * @param share of about the last thousand requests
     * @param target 0 if there is none
     * @param boost what the target adds to the tail weight, as a multiple of all the weights together
     * @param outOfReach whether the target is missed even with the highest boost
     */
    public record Attainment(double share, double target, double boost, boolean outOfReach, Tally ever) {}

    /** Counts since the dispatcher was made. */
    public record Tally(long requests, long onTime) {}

    /** Of the prompts that workers have reported on, by how many tokens the belief of what was cached has been out. */
    public record CacheBelief(long checkedTokens, long misjudgedTokens) {
        static final CacheBelief UNCHECKED = new CacheBelief(0, 0);

        CacheBelief plus(CacheBelief other) {
            return new CacheBelief(checkedTokens + other.checkedTokens, misjudgedTokens + other.misjudgedTokens);
        }
    }

    /** The resource that limits the fleet. The constants are spelt as users read them. */
    public enum Bottleneck {
        None,
        BatchSlots,
        KvCache,
        GpuTime,
        /** There are no prices to tell by: the strategy is a baseline, or there is no worker. */
        Unknown
    }

    public int queued() {
        return backlog.byClass().values().stream().mapToInt(Integer::intValue).sum();
    }

    public Quote meanQuote() {
        return Quote.meanOf(
                workers.stream().flatMap(worker -> worker.quote().stream()).toList());
    }

    /** The resource for which a typical request pays most. */
    public Bottleneck bottleneck() {
        if (workers.stream().allMatch(worker -> worker.quote().isEmpty())) {
            return Bottleneck.Unknown;
        }
        Quote mean = meanQuote();
        double highest = Math.max(Math.max(mean.batchSlots(), mean.kvCache()), mean.gpuTime());
        if (highest < NEGLIGIBLE_COST) {
            return Bottleneck.None;
        }
        return highest == mean.batchSlots()
                ? Bottleneck.BatchSlots
                : highest == mean.kvCache() ? Bottleneck.KvCache : Bottleneck.GpuTime;
    }
}
