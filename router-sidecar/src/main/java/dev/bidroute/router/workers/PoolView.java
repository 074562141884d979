package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.Role;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.policy.Configuration;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The pool at one moment, for other threads to read.
 *
 * @param workers by URL
 * @param models the list with which the router answers by itself, by id. Empty while any worker can be asked for it.
 */
public record PoolView(
        Configuration configuration, Policy policy, Map<String, Entry> workers, Map<String, JsonObject> models) {
    /**
     * One listed worker.
     *
     * @param fault why it gets no work, or null if it is healthy
     * @param reporting whether its metrics give its load; if not, the router goes by its own count
     */
    public record Entry(
            WorkerAddress address,
            WorkerSpec spec,
            Set<String> models,
            @Nullable String fault,
            boolean reporting,
            Vitals vitals) {
        public boolean healthy() {
            return fault == null;
        }

        public Destination destination() {
            return new Destination(address, vitals, false);
        }
    }

    /** Those that generate. */
    public List<Entry> healthy() {
        return workers.values().stream()
                .filter(entry -> entry.healthy() && entry.spec().role() != Role.Prefill)
                .toList();
    }

    public boolean serves(String model) {
        return workers.values().stream()
                .anyMatch(entry -> entry.healthy()
                        && entry.spec().role() != Role.Prefill
                        && entry.spec().serves(model));
    }

    /** Whether any worker, healthy or not, might serve it. */
    public boolean knows(String model) {
        return models.isEmpty()
                || workers.values().stream().anyMatch(entry -> entry.spec().serves(model));
    }

    /** Whether any worker, healthy or not, is large enough. */
    public boolean couldHold(Request request) {
        return workers.values().stream()
                .anyMatch(entry ->
                        entry.spec().role() != Role.Prefill && entry.spec().couldHold(request));
    }
}
