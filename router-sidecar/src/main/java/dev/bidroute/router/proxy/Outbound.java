package dev.bidroute.router.proxy;

import dev.bidroute.router.Settings;
import dev.bidroute.router.security.Credentials;
import dev.bidroute.router.workers.WorkerPool;
import io.vertx.core.http.HttpClient;

/** How the requests of one event loop reach workers. */
record Outbound(HttpClient client, WorkerPool pool, Credentials credentials, Settings settings) {}
