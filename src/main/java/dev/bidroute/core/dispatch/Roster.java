package dev.bidroute.core.dispatch;

import dev.bidroute.core.prediction.Request;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * The workers that take new work, and those that have left but still have some, so that one that comes back finds its
 * ledger.
 */
final class Roster {
    private final Map<String, Worker> byId = new LinkedHashMap<>();
    private List<Worker> current = List.of();

    List<Worker> current() {
        return current;
    }

    Collection<Worker> known() {
        return byId.values();
    }

    void describe(List<WorkerSpec> specs) {
        List<Worker> described = new ArrayList<>();
        for (WorkerSpec spec : specs) {
            Worker worker = byId.computeIfAbsent(spec.id(), id -> new Worker(spec));
            worker.describe(spec);
            described.add(worker);
        }
        current = List.copyOf(described);
        forgetDeparted();
    }

    void report(String id, WorkerLoad load) {
        Worker worker = byId.get(id);
        if (worker != null) {
            worker.reported = load;
        }
    }

    void forgetDeparted() {
        if (byId.size() > current.size()) {
            Set<Worker> staying = new HashSet<>(current);
            byId.values().removeIf(worker -> worker.ledger().isEmpty() && !staying.contains(worker));
        }
    }

    boolean couldHold(Request request) {
        return current.stream().anyMatch(worker -> worker.couldHold(request));
    }

    int mostCachedTokens(Request request) {
        return request.prefix().blocks() == 0
                ? 0
                : current.stream()
                        .mapToInt(worker -> worker.cachedTokens(request))
                        .max()
                        .orElse(0);
    }
}
