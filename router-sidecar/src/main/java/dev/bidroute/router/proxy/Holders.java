package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.protocol.Recent;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.Future;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;

/**
 * Finds the worker that holds a stored Response. An id is only ever looked up: among those that this router has seen
 * made, and else by asking the workers of the pool. So any router finds any Response, also after a restart.
 */
public final class Holders {
    /** About 3 MiB. */
    private static final int MAX_REMEMBERED = 16_384;

    /**
     * @param url empty if no worker was found to have it, and any may say so
     * @param tokens of the conversation so far, or 0 if that is not known
     */
    record Holder(String url, int tokens) {
        static final Holder NONE = new Holder("", 0);
    }

    private static final Refusal UNHEARD =
            new Refusal(Outcome.NO_WORKER, 503, "A worker that may hold this response does not answer.");

    private final Recent<String, Holder> byId = new Recent<>(MAX_REMEMBERED);

    void note(String id, String workerUrl, long tokens) {
        if (Route.isId(id)) {
            byId.put(id, new Holder(workerUrl, (int) Math.min(Request.NO_LIMIT, tokens)));
        }
    }

    Future<Holder> find(String id, Exchange exchange) {
        PoolView pool = exchange.proxy.pool().view();
        Supplier<Optional<Holder>> known =
                () -> byId.get(id).filter(holder -> pool.workers().containsKey(holder.url()));
        boolean searches = Route.isId(id) && known.get().isEmpty();
        Canvass canvass = new Canvass(exchange, "/v1/responses/" + id, (worker, reply) -> {
            note(id, worker.spec().id(), 0);
            reply.request().reset();
            return Future.succeededFuture(true);
        });
        return canvass.ask(searches ? pool.generating().toList() : List.of())
                .compose(allHeard -> known.get().isPresent() || allHeard
                        ? Future.succeededFuture(known.get().orElse(Holder.NONE))
                        : Future.failedFuture(UNHEARD.raised()));
    }
}
