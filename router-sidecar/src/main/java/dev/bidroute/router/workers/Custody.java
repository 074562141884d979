package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.core.ledger.Capacity;
import java.util.Map;
import java.util.Set;

/**
 * The workers whose capacity this router hands out.
 *
 * @param decided the shards that are its own
 * @param heldByOthers what other routers still run on each worker, by URL
 */
public record Custody(int shards, Set<Integer> decided, Map<String, Capacity> heldByOthers) {
    public static final Custody ALL = new Custody(1, Set.of(0), Map.of());
    public static final Custody NONE = new Custody(1, Set.of(), Map.of());

    boolean decides(String url) {
        return !decided.isEmpty() && decided.contains(Shards.of(url, shards));
    }

    boolean covers(Custody before) {
        return before.decided.isEmpty() || (shards == before.shards && decided.containsAll(before.decided));
    }
}
