package dev.bidroute.router.proxy;

import dev.bidroute.router.Settings;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.metrics.Metrics;
import dev.bidroute.router.peers.Leaders;
import dev.bidroute.router.protocol.TokenScale;
import dev.bidroute.router.security.Credentials;
import dev.bidroute.router.tracing.Tracing;
import dev.bidroute.router.workers.WorkerPool;
import io.vertx.core.WorkerExecutor;
import java.util.function.Supplier;

/**
 * What the requests of all event loops share.
 *
 * @param sizer one thread for large bodies, so that only one is being decoded at a time
 */
public record Proxy(
        Settings settings,
        CoreLoop core,
        WorkerPool pool,
        Supplier<Leaders> leaders,
        Credentials credentials,
        Gate gate,
        Metrics metrics,
        Tracing tracing,
        BodyBudget budget,
        TokenScale scale,
        Holders holders,
        Permits permits,
        WorkerExecutor sizer) {}
