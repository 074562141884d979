package dev.bidroute.simulator.worker;

import static java.util.Objects.requireNonNull;

import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.simulator.engine.Engine;
import dev.bidroute.simulator.engine.EngineSpec;
import dev.bidroute.simulator.engine.Sequence;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The engine model behind vLLM's HTTP API, in real time. One event loop owns the engine and all of its streams. */
public final class StandInWorker extends AbstractVerticle {

    /** The {@code owned_by} in its model list, by which a client can tell it from a real engine. */
    public static final String OWNER = "bidroute";

    /** A body field that says where the pretended model stops. Routers do not read it. */
    public static final String OUTPUT_TOKENS_FIELD = "simulated_output_tokens";

    public static final Duration DEFAULT_LEASE = Duration.ofSeconds(30);

    static final String MODEL = "stand-in";

    private static final int MAX_BODY_BYTES = 32 << 20;
    /** vLLM's own queue has no bound. This one is far past any useful backlog. */
    private static final int MAX_WAITING_SEQUENCES = 100_000;

    private static final long DRAIN_CHECK_MILLIS = 500;

    private final EngineSpec spec;
    private final Engine engine;
    private final Duration lease;
    private final HttpServerOptions options;
    private @Nullable KvTransfers transfers;
    private @Nullable WorkerMetrics metrics;
    private int port;
    private boolean stepping;
    private long stepEndNanos;
    private long replies;
    private boolean draining;

    private StandInWorker(EngineSpec spec, Duration lease, HttpServerOptions options) {
        this.spec = spec;
        this.engine = new Engine(spec);
        this.lease = lease;
        this.options = options;
    }

    /** Starts a worker that runs until {@code vertx} closes, and returns its port. */
    public static int start(Vertx vertx, EngineSpec spec, String host, int port) {
        return start(vertx, spec, DEFAULT_LEASE, host, port).port;
    }

    /** The same, with the time for which it keeps a prompt for a decode worker. */
    public static StandInWorker start(Vertx vertx, EngineSpec spec, Duration lease, String host, int port) {
        StandInWorker worker = new StandInWorker(
                spec,
                lease,
                new HttpServerOptions()
                        .setHost(host)
                        .setPort(port)
                        .setHttp2ClearTextEnabled(false)
                        .setHandle100ContinueAutomatically(true));
        try {
            vertx.deployVerticle(worker)
                    .toCompletionStage()
                    .toCompletableFuture()
                    .join();
            return worker;
        } catch (CompletionException e) {
            throw new BadInputException(
                    "Cannot listen on " + host + ":" + port + "; choose another --host or --port. " + e.getCause(), e);
        }
    }

    @Override
    public void start(Promise<Void> started) {
        transfers = new KvTransfers(vertx, engine, lease);
        metrics = new WorkerMetrics(engine, spec.capacity(), transfers);
        vertx.createHttpServer(options)
                .requestHandler(this::route)
                .listen()
                .onSuccess(server -> port = server.actualPort())
                .<Void>mapEmpty()
                .onComplete(started);
    }

    public int port() {
        return port;
    }

    /** Refuses new requests, and returns a tally when the rest have ended or the time is up. */
    public String drain(Duration timeout) {
        CompletableFuture<Boolean> idle = new CompletableFuture<>();
        context.runOnContext(now -> {
            draining = true;
            vertx.setPeriodic(DRAIN_CHECK_MILLIS, timer -> {
                if (engine.isIdle() && requireNonNull(transfers).isEmpty()) {
                    idle.complete(true);
                }
            });
        });
        idle.completeOnTimeout(false, timeout.toMillis(), TimeUnit.MILLISECONDS).join();
        return "Served " + replies + " requests, at most " + engine.peakSequences() + " at once";
    }

    private void route(HttpServerRequest request) {
        HttpServerResponse response = request.response();
        switch (request.method() + " " + request.path()) {
            case "POST /v1/completions" -> receive(request, false);
            case "POST /v1/chat/completions" -> receive(request, true);
            case "GET /health" -> response.setStatusCode(draining ? 503 : 200).end();
            case "GET /metrics" ->
                response.putHeader("Content-Type", "text/plain; version=0.0.4")
                        .end(requireNonNull(metrics).scrape());
            case "GET /v1/models" -> Reply.json(response, 200, models());
            case "DELETE " + KvTransfers.PULL_PATH ->
                response.setStatusCode(requireNonNull(transfers).release(String.valueOf(request.query())) ? 200 : 404)
                        .end();
            default -> Reply.json(response, 404, JsonObject.of("detail", "Not Found"));
        }
    }

    private JsonObject models() {
        JsonObject model = JsonObject.of(
                "id",
                MODEL,
                "object",
                "model",
                "created",
                0,
                "owned_by",
                OWNER,
                "max_model_len",
                spec.capacity().kvTokens());
        return JsonObject.of("object", "list", "data", JsonArray.of(model));
    }

    private void receive(HttpServerRequest request, boolean chat) {
        Buffer body = Buffer.buffer();
        request.handler(part -> {
            if (body.length() <= MAX_BODY_BYTES) {
                body.appendBuffer(part);
            }
        });
        request.endHandler(ended -> {
            if (body.length() > MAX_BODY_BYTES) {
                Reply.error(request.response(), 413, "BadRequestError", "The body is over 32 MiB.");
            } else if (draining) {
                Reply.error(request.response(), 503, "Service Unavailable", "The server is shutting down.");
            } else if (engine.waiting() >= MAX_WAITING_SEQUENCES) {
                Reply.error(request.response(), 503, "Service Unavailable", "Too many requests are waiting.");
            } else {
                try {
                    Generation generation =
                            Generation.parse(body, chat, spec.capacity().kvTokens());
                    requireNonNull(transfers)
                            .pull(generation.transfer())
                            .onSuccess(pulled -> generate(generation, request))
                            .onFailure(cause -> Reply.error(
                                    request.response(),
                                    500,
                                    "InternalServerError",
                                    "The prompt's KV cache could not be pulled: " + cause.getMessage()));
                } catch (BadInputException e) {
                    Reply.error(request.response(), 400, "BadRequestError", String.valueOf(e.getMessage()));
                }
            }
        });
    }

    private void generate(Generation generation, HttpServerRequest request) {
        HttpServerResponse response = request.response();
        if (response.closed()) {
            return;
        }
        Reply reply = new Reply(
                generation,
                replies++,
                response,
                requireNonNull(metrics),
                () -> requireNonNull(transfers).lend(generation.promptTokens(), request.localAddress()));
        List<Sequence> sequences = reply.begin();
        sequences.forEach(engine::submit);
        response.closeHandler(left -> sequences.forEach(engine::abort));
        if (!stepping) {
            stepEndNanos = System.nanoTime();
            step();
        }
    }

    /** Each step ends at a time worked out from the last, so that late timers do not add up to a slower engine. */
    private void step() {
        stepping = !engine.isIdle();
        if (stepping) {
            stepEndNanos += (long) (engine.beginStep() * 1e9);
            long delayMillis = TimeUnit.NANOSECONDS.toMillis(stepEndNanos - System.nanoTime());
            vertx.setTimer(Math.max(1, delayMillis), timer -> {
                requireNonNull(metrics).stepped(engine.finishStep());
                step();
            });
        }
    }
}
