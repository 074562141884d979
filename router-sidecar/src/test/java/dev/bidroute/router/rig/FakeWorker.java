package dev.bidroute.router.rig;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** A worker on a real socket that answers only when, and how, the test says. */
public final class FakeWorker {
    private final BlockingQueue<Call> calls = new LinkedBlockingQueue<>();
    private final Vertx vertx;
    private HttpServer server;
    private int port;
    public volatile int healthStatus = 200;
    public volatile String metrics;
    public final AtomicInteger probes = new AtomicInteger();

    /** A request that has reached the worker. */
    public record Call(HttpServerRequest request, String body, Context loop, CompletableFuture<Void> closed) {
        public Call stream() {
            return on(response -> response.setChunked(true)
                    .putHeader("Content-Type", "text/event-stream")
                    .write(""));
        }

        public Call write(String text) {
            return on(response -> response.write(text));
        }

        public void end() {
            on(HttpServerResponse::end);
        }

        public void reply(int status, String json) {
            on(response -> response.setStatusCode(status)
                    .putHeader("Content-Type", "application/json")
                    .end(json));
        }

        public void die() {
            on(response -> request.connection().close());
        }

        public Call on(Consumer<HttpServerResponse> action) {
            loop.runOnContext(now -> action.accept(request.response()));
            return this;
        }
    }

    FakeWorker(Vertx vertx) {
        this.vertx = vertx;
        start();
    }

    public void start() {
        server = Rig.join(vertx.createHttpServer()
                .requestHandler(this::handle)
                .exceptionHandler(broken -> {})
                .listen(port, "127.0.0.1"));
        port = server.actualPort();
    }

    public void stop() {
        Rig.join(server.close());
    }

    private void handle(HttpServerRequest request) {
        switch (request.path()) {
            case "/health" ->
                request.response().setStatusCode(healthStatus).end().onComplete(done -> probes.incrementAndGet());
            case "/metrics" ->
                request.response().setStatusCode(metrics == null ? 404 : 200).end(String.valueOf(metrics));
            default -> {
                CompletableFuture<Void> closed = new CompletableFuture<>();
                request.connection()
                        .closeHandler(event -> closed.complete(null))
                        .exceptionHandler(broken -> {});
                request.body()
                        .onSuccess(
                                body -> calls.add(new Call(request, body.toString(), Vertx.currentContext(), closed)));
            }
        }
    }

    public String url() {
        return "http://127.0.0.1:" + port;
    }

    /** Waits for the next request. */
    public Call take() {
        Rig.until(() -> !calls.isEmpty());
        return calls.remove();
    }

    /** Requests that have arrived and that the test has not taken. */
    public int untaken() {
        return calls.size();
    }
}
