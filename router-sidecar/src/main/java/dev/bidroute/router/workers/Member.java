package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.Role;
import dev.bidroute.core.dispatch.WorkerLoad;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.crds.v1alpha1.WorkerGroup;
import io.vertx.core.Future;
import io.vertx.core.json.JsonObject;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One worker of the pool, and what has been found out about it. Only the pool's event loop touches it. */
final class Member {
    private static final double STALE_SECONDS = 10;

    final WorkerAddress address;
    final String url;
    final Health health;
    final Vitals vitals = new Vitals();
    WorkerGroup group;
    EngineLimits limits = EngineLimits.UNKNOWN;

    /** The entries of its model list by id. Empty if it gives none. */
    Map<String, JsonObject> models = Map.of();

    /** What its metrics last said. */
    @Nullable
    WorkerLoad load;

    boolean hasHealthRoute;

    final Chore probe = new Chore();
    final Chore scrape = new Chore();
    final Chore listing = new Chore();

    /** Something that is asked of a worker again and again, but never twice at once. */
    static final class Chore {
        private double startedSeconds = Double.NEGATIVE_INFINITY;
        private boolean running;

        Future<?> runIfDue(double nowSeconds, double intervalSeconds, Supplier<Future<?>> work) {
            if (running || nowSeconds < startedSeconds + intervalSeconds) {
                return Future.succeededFuture();
            }
            running = true;
            startedSeconds = nowSeconds;
            return work.get().onComplete(done -> running = false);
        }
    }

    Member(WorkerAddress address, WorkerGroup group, Health health) {
        this.address = address;
        this.url = address.url();
        this.group = group;
        this.health = health;
    }

    /** Whether each could do the other's work. */
    boolean isLike(Member other) {
        return (group.role() == Role.Prefill) == (other.group.role() == Role.Prefill)
                && models.keySet().equals(other.models.keySet());
    }

    boolean isReporting() {
        return load != null;
    }

    /** Takes in a scrape. One or two that fail leave the last report standing. True if there is news for the core. */
    boolean scraped(Optional<WorkerLoad> fresh, double nowSeconds) {
        boolean news = fresh.isPresent() || (load != null && nowSeconds - load.atSeconds() > STALE_SECONDS);
        load = news ? fresh.orElse(null) : load;
        return news;
    }

    int withheldSlots(Capacity capacity, double nowSeconds) {
        return capacity.slots() - (int) Math.ceil(capacity.slots() * health.openShare(nowSeconds));
    }

    WorkerSpec toCore(boolean byModel, double nowSeconds) {
        WorkerSpec spec = group.toCore(url, limits.slots(), limits.kvTokens());
        return spec.limitedTo(
                byModel ? models.keySet() : Set.of(), new Capacity(withheldSlots(spec.capacity(), nowSeconds), 0));
    }
}
