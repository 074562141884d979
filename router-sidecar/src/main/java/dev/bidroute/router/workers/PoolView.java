package dev.bidroute.router.workers;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.router.policy.Configuration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The pool at one moment, for other threads to read. */
public record PoolView(Configuration configuration, List<Entry> workers) {
    /**
     * One listed worker.
     *
     * @param fault why it gets no work, or null if it is healthy
     */
    public record Entry(
            WorkerAddress address,
            String group,
            Capacity capacity,
            @Nullable String fault) {
        public boolean healthy() {
            return fault == null;
        }
    }

    public List<WorkerAddress> healthy() {
        return workers.stream().filter(Entry::healthy).map(Entry::address).toList();
    }
}
