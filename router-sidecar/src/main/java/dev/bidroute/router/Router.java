package dev.bidroute.router;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.router.admin.AdminServer;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.metrics.Metrics;
import dev.bidroute.router.peers.Leaders;
import dev.bidroute.router.peers.Leadership;
import dev.bidroute.router.peers.Peering;
import dev.bidroute.router.policy.Configuration;
import dev.bidroute.router.policy.PolicySource;
import dev.bidroute.router.protocol.TokenScale;
import dev.bidroute.router.proxy.BodyBudget;
import dev.bidroute.router.proxy.Gate;
import dev.bidroute.router.proxy.Holders;
import dev.bidroute.router.proxy.PeerDoor;
import dev.bidroute.router.proxy.Permits;
import dev.bidroute.router.proxy.Proxy;
import dev.bidroute.router.proxy.TrafficServer;
import dev.bidroute.router.security.Credentials;
import dev.bidroute.router.tracing.Tracing;
import dev.bidroute.router.workers.Custody;
import dev.bidroute.router.workers.WorkerAddress;
import dev.bidroute.router.workers.WorkerPool;
import io.vertx.core.Future;
import io.vertx.core.Verticle;
import io.vertx.core.Vertx;
import io.vertx.core.WorkerExecutor;
import io.vertx.core.net.SocketAddress;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Puts the router's parts together, and takes them down in order.
 *
 * <pre>
 * PolicySource ─→ WorkerPool ─→ CoreLoop ←─ TrafficServer ⇄ clients and workers
 *                      ↑                         ⇅
 *                  Leadership ⇄ the policy's other routers
 * </pre>
 */
public final class Router implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(Router.class);
    private static final long STEP_TIMEOUT_SECONDS = 30;
    private static final int MAX_LOOPS = 8;
    private static final AtomicInteger SHARED_PORT_IDS = new AtomicInteger();

    private final Vertx vertx;
    private final Settings settings;
    private final PolicySource source;
    private final CoreLoop core;
    private final Metrics metrics = new Metrics();
    private final Gate gate = new Gate();

    /** How to stop each part that has been started, the last first. */
    private final Deque<Runnable> parts = new ArrayDeque<>();

    private final List<TrafficServer> trafficServers = new ArrayList<>();
    private final AtomicInteger connections = new AtomicInteger();
    private String trafficUrl = "";
    private String adminUrl = "";

    private Router(Vertx vertx, Settings settings, PolicySource source, Policy first) {
        this.vertx = vertx;
        this.settings = settings;
        this.source = source;
        this.core = CoreLoop.start(first, metrics);
    }

    /** Returns once a policy is in force, its workers have been probed, and both ports are open. */
    public static Router start(
            Vertx vertx,
            Settings settings,
            PolicySource source,
            SocketAddress traffic,
            SocketAddress admin,
            Optional<Peering> peering) {
        Configuration first = source.open();
        Router router =
                new Router(vertx, settings, source, first.policy().getSpec().toCore());
        try {
            router.assemble(first, traffic, admin, peering);
        } catch (RuntimeException e) {
            router.stop();
            throw e;
        }
        return router;
    }

    private void assemble(Configuration first, SocketAddress traffic, SocketAddress admin, Optional<Peering> peering) {
        if (admin.port() == traffic.port() && admin.port() != 0) {
            // Vert.x would let the two share it.
            throw new BadInputException("--port and --admin-port must differ");
        }
        Credentials credentials = credentials(first);
        Tracing tracing = Tracing.to(settings.otlpUrl());
        parts.push(tracing::close);
        WorkerExecutor sizer = vertx.createSharedWorkerExecutor("bidroute-sizer", 1);
        parts.push(sizer::close);
        WorkerPool pool =
                new WorkerPool(core, first, peering.isPresent() ? Custody.NONE : Custody.ALL, settings, credentials);
        deploy(pool);
        source.follow(pool::configure);

        Optional<Leadership> leadership =
                peering.map(place -> new Leadership(place, core, pool, credentials, gate::isDraining));
        leadership.ifPresent(this::deploy);
        Supplier<Leaders> leaders = () -> leadership.map(Leadership::leaders).orElse(Leaders.ALONE);
        Proxy proxy = new Proxy(
                settings,
                core,
                pool,
                leaders,
                credentials,
                gate,
                metrics,
                tracing,
                BodyBudget.of(settings),
                new TokenScale(),
                new Holders(),
                new Permits(),
                sizer);
        leadership.ifPresent(elected ->
                serve(proxy, peering.orElseThrow().address(), new PeerDoor(credentials, elected), "--peer-port"));
        trafficUrl = new WorkerAddress(
                        traffic.host(),
                        serve(proxy, traffic, null, "--port"),
                        credentials.identity().isPresent() ? traffic.host() : null)
                .url();

        AdminServer adminServer = new AdminServer(admin, proxy);
        listen(adminServer, admin, "--admin-port");
        adminUrl = new WorkerAddress(admin.host(), adminServer.port(), null).url();
    }

    private Credentials credentials(Configuration first) {
        Credentials credentials = new Credentials(vertx, settings);
        credentials.missingFor(first.policy().getSpec().security()).ifPresent(problem -> {
            throw new BadInputException(problem);
        });
        long reloading = vertx.setPeriodic(
                Math.max(1, settings.healthInterval().toMillis()),
                timer -> vertx.executeBlocking(Executors.callable(credentials::reload)));
        parts.push(() -> vertx.cancelTimer(reloading));
        return credentials;
    }

    /** Returns the port. */
    private int serve(Proxy proxy, SocketAddress address, @Nullable PeerDoor door, String flag) {
        // Port 0 would give each event loop a port of its own.
        SocketAddress shared = address.port() == 0
                ? SocketAddress.sharedRandomPort(SHARED_PORT_IDS.incrementAndGet(), address.host())
                : address;
        // A loop that is kept busy handles several chunks for each time that it is woken.
        int loops = Math.max(1, Math.min(MAX_LOOPS, Runtime.getRuntime().availableProcessors() / 2));
        List<TrafficServer> servers = Stream.generate(() -> new TrafficServer(proxy, shared, connections, door))
                .limit(loops)
                .toList();
        servers.forEach(server -> listen(server, address, flag));
        trafficServers.addAll(servers);
        return servers.get(0).port();
    }

    private void deploy(Verticle verticle) {
        String id = join(vertx.deployVerticle(verticle));
        parts.push(() -> join(vertx.undeploy(id)));
    }

    private void listen(Verticle server, SocketAddress address, String flag) {
        try {
            deploy(server);
        } catch (CompletionException e) {
            throw new BadInputException(
                    "Cannot listen on " + address + "; choose another --host or " + flag + ". " + e.getCause(), e);
        }
    }

    public String trafficUrl() {
        return trafficUrl;
    }

    public String adminUrl() {
        return adminUrl;
    }

    /** Turns readiness off, serves the queue and the streams to their ends or to the timeout, and stops. */
    @Override
    public void close() {
        LOG.infof("Draining %d open requests", gate.openRequests());
        if (!gate.drain(settings.drainDelay(), settings.drainTimeout())) {
            LOG.warnf("Ending %d requests that outlasted BIDROUTE_DRAIN_TIMEOUT", gate.openRequests());
            trafficServers.forEach(server -> join(server.endAll()));
        }
        stop();
    }

    private void stop() {
        source.close();
        while (!parts.isEmpty()) {
            parts.pop().run();
        }
        core.close();
    }

    private static <T> T join(Future<T> future) {
        return future.toCompletionStage()
                .toCompletableFuture()
                .orTimeout(STEP_TIMEOUT_SECONDS, TimeUnit.SECONDS)
                .join();
    }
}
