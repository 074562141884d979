package dev.bidroute.router.proxy;

import com.sun.management.UnixOperatingSystemMXBean;
import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.router.Settings;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.security.Credentials;
import io.netty.handler.codec.http.TooLongHttpHeaderException;
import io.netty.handler.codec.http.TooLongHttpLineException;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.net.SSLOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.core.net.impl.ConnectionBase;
import java.lang.management.ManagementFactory;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * The traffic port, or the peer port, on one event loop. A request's client and worker connections share the loop, so
 * no byte changes threads.
 */
public final class TrafficServer extends AbstractVerticle {
    private static final int MAX_HEADER_BYTES = 32 << 10;
    private static final int MAX_LINE_BYTES = 8 << 10;

    /** Connections over the limit are kept just long enough to be told so, and no more than this many. */
    private static final int MAX_EXCESS_CONNECTIONS = 128;

    private static final double EXCESS_IDLE_SECONDS = 2;
    private static final int MAX_CONNECTIONS_PER_WORKER = 16_384;
    private static final int CONNECT_TIMEOUT_MILLIS = 5000;
    /** vLLM closes idle connections after 5 s. Dropping them first means that no request races with that. */
    private static final int KEEP_ALIVE_SECONDS = 3;

    private static final double DRAINING_IDLE_SECONDS = 3.5;
    private static final long SWEEP_MILLIS = 250;

    private final Proxy proxy;
    private final SocketAddress address;
    private final AtomicInteger allConnections;

    /** Null on the port for clients. */
    private final @Nullable PeerDoor door;

    private final Map<HttpConnection, Client> clients = new HashMap<>();
    private final long maxConnections;
    private int port;
    private Optional<Credentials.Identity> identity = Optional.empty();

    /** A connection, which carries one request at a time. */
    private static final class Client {
        @Nullable
        Exchange exchange;

        double busySeconds;
        boolean excess;
    }

    public TrafficServer(Proxy proxy, SocketAddress address, AtomicInteger allConnections, @Nullable PeerDoor door) {
        this.door = door;
        this.proxy = proxy;
        this.address = address;
        this.allConnections = allConnections;
        // Clients must leave file descriptors for the connections to workers.
        long descriptors = ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
                ? unix.getMaxFileDescriptorCount()
                : Integer.MAX_VALUE;
        this.maxConnections = Math.min(proxy.settings().maxConnections(), descriptors * 3 / 4);
    }

    @Override
    public void start(Promise<Void> started) {
        HttpClient workers = vertx.createHttpClient(
                proxy.credentials()
                        .workerOptions()
                        .setKeepAliveTimeout(KEEP_ALIVE_SECONDS)
                        .setConnectTimeout(CONNECT_TIMEOUT_MILLIS)
                        .setMaxHeaderSize(MAX_HEADER_BYTES),
                new PoolOptions().setHttp1MaxSize(MAX_CONNECTIONS_PER_WORKER));
        vertx.setPeriodic(SWEEP_MILLIS, timer -> sweep());
        identity = wantedIdentity();
        vertx.createHttpServer(new HttpServerOptions()
                        .setHttp2ClearTextEnabled(false)
                        .setMaxHeaderSize(MAX_HEADER_BYTES)
                        .setMaxInitialLineLength(MAX_LINE_BYTES)
                        .setMaxChunkSize(64 << 10)
                        .setPerFrameWebSocketCompressionSupported(false)
                        .setPerMessageWebSocketCompressionSupported(false)
                        .setSsl(identity.isPresent())
                        .setKeyCertOptions(
                                identity.map(Credentials.Identity::toOptions).orElse(null))
                        .setAcceptBacklog(4096))
                .connectionHandler(this::onConnection)
                .requestHandler(request -> onRequest(request, workers))
                .invalidRequestHandler(request ->
                        refuse(request, malformed(request.decoderResult().cause())))
                .exceptionHandler(brokenConnection -> {})
                .listen(address)
                .onSuccess(server -> {
                    port = server.actualPort();
                    vertx.setPeriodic(SWEEP_MILLIS, timer -> renewCertificate(server));
                })
                .<Void>mapEmpty()
                .onComplete(started);
    }

    public int port() {
        return port;
    }

    private Optional<Credentials.Identity> wantedIdentity() {
        return proxy.credentials().identity().filter(present -> door == null);
    }

    private void renewCertificate(HttpServer server) {
        if (!identity.equals(wantedIdentity())) {
            identity = wantedIdentity();
            server.updateSSLOptions(
                    new SSLOptions().setKeyCertOptions(identity.orElseThrow().toOptions()), true);
        }
    }

    private void onConnection(HttpConnection connection) {
        Client client = new Client();
        connection
                .exceptionHandler(cause -> {
                    if (client.exchange != null) {
                        client.exchange.onBrokenRequest(cause);
                    }
                    connection.close();
                })
                .closeHandler(closed -> {
                    allConnections.decrementAndGet();
                    clients.remove(connection);
                });
        client.busySeconds = proxy.core().nowSeconds();
        clients.put(connection, client);
        long excess = allConnections.incrementAndGet() - maxConnections;
        client.excess = excess > 0;
        if (excess > MAX_EXCESS_CONNECTIONS) {
            connection.close();
        }
    }

    private static Refusal malformed(Throwable cause) {
        if (cause instanceof TooLongHttpLineException) {
            return new Refusal(
                    Outcome.TOO_LARGE, 414, "The request line is over the limit of " + MAX_LINE_BYTES + " bytes.");
        } else if (cause instanceof TooLongHttpHeaderException) {
            return new Refusal(
                    Outcome.TOO_LARGE, 431, "The headers are over the limit of " + MAX_HEADER_BYTES + " bytes.");
        }
        return new Refusal(Outcome.BAD_REQUEST, 400, "The request line or a header is not valid HTTP/1.1.");
    }

    /** For a request after which its connection cannot go on. */
    private void refuse(HttpServerRequest request, Refusal refusal) {
        proxy.metrics()
                .ended(proxy.pool().view().policy().classOf(RequestClass.DEFAULT_NAME), refusal.outcome(), 0, false);
        refusal.send(request.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE))
                .onComplete(sent -> request.connection().close());
    }

    private void onRequest(HttpServerRequest request, HttpClient workers) {
        Client client = clients.get(request.connection());
        if (client != null && client.excess) {
            // Closing with some of the body unread would reset the connection, and the answer could be lost.
            request.endHandler(read -> refuse(
                    request,
                    new Refusal(
                            Outcome.QUEUE_FULL,
                            429,
                            "The router has " + maxConnections + " connections, which is its limit.")));
        } else if (client != null) {
            client.busySeconds = proxy.core().nowSeconds();
            if (door == null || !door.handles(request)) {
                client.exchange = new Exchange(proxy, context, workers, request, door != null);
                client.exchange.begin();
            }
        }
    }

    /** One timer checks every deadline, so that no chunk has to reset one. */
    @SuppressWarnings("FutureReturnValueIgnored") // The close handler does what is left.
    private void sweep() {
        double nowSeconds = proxy.core().nowSeconds();
        // An idle client should find another router before this one starts to refuse.
        double idleSeconds = proxy.gate().isDraining() && door == null ? DRAINING_IDLE_SECONDS : Double.MAX_VALUE;
        Map.copyOf(clients).forEach((connection, client) -> {
            Exchange exchange = client.exchange;
            if (exchange != null && exchange.isOpen()) {
                client.busySeconds = nowSeconds;
                exchange.checkDeadlines(nowSeconds);
            } else if (nowSeconds - client.busySeconds
                    > Settings.seconds(proxy.settings().idleTimeout())) {
                // An orderly close waits for the last bytes to be read, which this client may never do.
                ((ConnectionBase) connection).channelHandlerContext().close();
            } else if (nowSeconds - client.busySeconds > (client.excess ? EXCESS_IDLE_SECONDS : idleSeconds)) {
                connection.close();
            } else {
                client.exchange = null;
            }
        });
    }

    /** Ends every open request, visibly. May be called from any thread. */
    public Future<Void> endAll() {
        Promise<Void> ended = Promise.promise();
        context.runOnContext(now -> {
            List.copyOf(clients.values()).stream()
                    .map(client -> client.exchange)
                    .filter(Objects::nonNull)
                    .forEach(exchange -> exchange.fail(Refusal.of(Outcome.SHUTDOWN)));
            ended.complete();
        });
        return ended.future();
    }
}
