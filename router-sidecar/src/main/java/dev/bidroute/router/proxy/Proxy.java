package dev.bidroute.router.proxy;

import dev.bidroute.router.Settings;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.metrics.Metrics;
import dev.bidroute.router.protocol.TokenScale;
import dev.bidroute.router.workers.WorkerPool;

/** What the requests of all event loops share. */
public record Proxy(
        Settings settings,
        CoreLoop core,
        WorkerPool pool,
        Gate gate,
        Metrics metrics,
        BodyBudget budget,
        TokenScale scale) {}
