package dev.bidroute.simulator.worker;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.simulator.engine.Engine;
import dev.bidroute.simulator.engine.EngineSpec;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.TimeUnit;

/** The engine model behind vLLM's HTTP API, in real time. One event loop owns the engine and all of its streams. */
public final class StandInWorker extends AbstractVerticle {

    /** The {@code owned_by} in its model list, by which a client can tell it from a real engine. */
    public static final String OWNER = "bidroute";

    /** A body field that says where the pretended model stops. Routers do not read it. */
    public static final String OUTPUT_TOKENS_FIELD = "simulated_output_tokens";

    static final String MODEL = "stand-in";

    private static final int MAX_BODY_BYTES = 32 << 20;
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final String STORED_PATH = "/v1/responses/";
    private static final long DRAIN_CHECK_MILLIS = 500;

    private final EngineSpec spec;
    private final Engine engine;
    private final FrontEndSpec frontEnd;
    private final HttpServerOptions options;
    private final FrontDesk desk;
    private final KvTransfers transfers;
    private final WorkerMetrics metrics;
    private final EngineClock clock;
    private int port;
    private long replies;
    private boolean draining;

    private StandInWorker(Vertx vertx, EngineSpec spec, FrontEndSpec frontEnd, HttpServerOptions options) {
        this.spec = spec;
        this.engine = new Engine(spec);
        this.frontEnd = frontEnd;
        this.options = options;
        this.desk = new FrontDesk(spec.capacity().kvTokens());
        this.transfers = new KvTransfers(vertx, engine, frontEnd.lease());
        this.metrics = new WorkerMetrics(engine, spec.capacity(), transfers);
        this.clock = new EngineClock(vertx, engine, metrics::stepped);
    }

    /** Starts a worker that runs until {@code vertx} closes, and returns its port. */
    public static int start(Vertx vertx, EngineSpec spec, String host, int port) {
        return start(vertx, spec, FrontEndSpec.DEFAULT, host, port).port;
    }

    /** The same, with settings for its server. */
    public static StandInWorker start(Vertx vertx, EngineSpec spec, FrontEndSpec frontEnd, String host, int port) {
        StandInWorker worker = new StandInWorker(
                vertx,
                spec,
                frontEnd,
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
        vertx.createHttpServer(options)
                .requestHandler(this::receive)
                .listen()
                .onSuccess(server -> port = server.actualPort())
                .<Void>mapEmpty()
                .onComplete(started);
    }

    public int port() {
        return port;
    }

    /** Turns new requests away, lets the rest run until the time is up, aborts them, and returns a tally. */
    public String drain(Duration timeout) {
        CompletableFuture<Boolean> idle = new CompletableFuture<>();
        context.runOnContext(now -> {
            draining = true;
            vertx.setTimer(Math.max(1, timeout.toMillis()), timer -> clock.pause());
            vertx.setPeriodic(DRAIN_CHECK_MILLIS, timer -> {
                if (engine.isIdle() && transfers.isEmpty()) {
                    idle.complete(true);
                }
            });
        });
        // The aborted replies need a moment to be written.
        idle.completeOnTimeout(false, timeout.toMillis() + DRAIN_CHECK_MILLIS, TimeUnit.MILLISECONDS)
                .join();
        return "Served " + replies + " requests, at most " + engine.peakSequences() + " at once";
    }

    private void receive(HttpServerRequest request) {
        Buffer body = Buffer.buffer();
        request.handler(part -> {
            if (body.length() <= MAX_BODY_BYTES) {
                body.appendBuffer(part);
            }
        });
        request.endHandler(ended -> {
            try {
                if (body.length() > MAX_BODY_BYTES) {
                    Reply.error(request.response(), 413, "BadRequestError", "The body is over 32 MiB.");
                } else if (lacksKey(request)) {
                    Reply.json(request.response(), 401, JsonObject.of("error", "Unauthorized"));
                } else {
                    route(request, body);
                }
            } catch (BadInputException e) {
                Reply.error(request.response(), 400, "BadRequestError", String.valueOf(e.getMessage()));
            }
        });
    }

    private boolean lacksKey(HttpServerRequest request) {
        return !frontEnd.apiKey().isEmpty()
                && request.path().startsWith("/v1")
                && !("Bearer " + frontEnd.apiKey()).equals(request.getHeader("Authorization"));
    }

    /** Like vLLM's, its {@code /health} passes while it drains, sleeps or is paused. */
    private void route(HttpServerRequest request, Buffer body) {
        HttpServerResponse response = request.response();
        switch (request.method() + " " + request.path()) {
            case "GET /health" -> response.end();
            case "GET /metrics" ->
                response.putHeader("Content-Type", "text/plain; version=0.0.4").end(metrics.scrape());
            case "GET /v1/models" -> Reply.json(response, 200, desk.models());
            case "POST /sleep", "POST /pause" -> {
                metrics.setAwake(!request.path().equals("/sleep"));
                clock.pause();
                response.end();
            }
            case "POST /wake_up", "POST /resume" -> {
                metrics.setAwake(true);
                clock.resume();
                response.end();
            }
            case "DELETE " + KvTransfers.PULL_PATH ->
                response.setStatusCode(transfers.release(String.valueOf(request.query())) ? 200 : 404)
                        .end();
            default -> routeByPath(request, body);
        }
    }

    private void routeByPath(HttpServerRequest request, Buffer body) {
        String path = request.path();
        boolean posted = request.method().equals(HttpMethod.POST);
        Optional<Api> api = Api.at(path);
        if (posted && api.isPresent()) {
            take(Generation.parse(api.get(), readJson(body), spec.capacity().kvTokens()), request);
            return;
        }
        Optional<JsonObject> answer = posted
                ? desk.answer(path, readJson(body))
                : path.startsWith(STORED_PATH) ? desk.stored(path.substring(STORED_PATH.length())) : Optional.empty();
        Reply.json(
                request.response(),
                answer.isPresent() ? 200 : 404,
                answer.orElse(JsonObject.of("detail", "Not Found")));
    }

    private static JsonNode readJson(Buffer bytes) {
        try {
            return JSON.readTree(bytes.getBytes());
        } catch (IOException e) {
            throw new BadInputException("The body is not valid JSON.", e);
        }
    }

    private void take(Generation generation, HttpServerRequest request) {
        JsonNode previous = generation.body().path("previous_response_id");
        if (draining && !generation.isOfTokenIds()) {
            // vLLM stops its tokenizer's threads first.
            Reply.error(request.response(), 500, "InternalServerError", "cannot schedule new futures after shutdown");
        } else if (previous.isTextual() && desk.stored(previous.asText()).isEmpty()) {
            Reply.error(request.response(), 404, "invalid_request_error", "The previous response is not stored here.");
        } else {
            transfers
                    .pull(generation.transfer())
                    .onSuccess(pulled -> generate(generation, request))
                    .onFailure(cause -> Reply.error(
                            request.response(),
                            500,
                            "InternalServerError",
                            "The prompt's KV cache could not be pulled: " + cause.getMessage()));
        }
    }

    private void generate(Generation generation, HttpServerRequest request) {
        HttpServerResponse response = request.response();
        if (response.closed()) {
            return;
        }
        Reply reply = new Reply(
                generation,
                wordingOf(generation),
                response,
                metrics,
                () -> transfers.lend(generation.promptTokens(), request.localAddress()));
        reply.begin();
        if (draining) {
            reply.abort();
        } else if (engine.running() + engine.waiting() + reply.sequences().size() > frontEnd.maxQueuedSequences()) {
            reply.refuse(503, "Service Unavailable", "Too many requests are waiting.");
        } else {
            replies++;
            clock.run(reply, response);
        }
    }

    private Wording wordingOf(Generation generation) {
        return switch (generation.api()) {
            case COMPLETIONS, CHAT, CHAT_BATCH -> new CompletionWording(generation, replies);
            case MESSAGES -> new MessageWording(generation, replies);
            case RESPONSES -> new ResponseWording(generation, "resp_" + UUID.randomUUID(), desk::store);
            case EMBEDDINGS, RERANK -> new PassWording(generation);
        };
    }
}
