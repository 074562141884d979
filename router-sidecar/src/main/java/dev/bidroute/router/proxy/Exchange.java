package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.RequestSizer;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.protocol.Sizing;
import dev.bidroute.router.workers.WorkerAddress;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.io.InputStream;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * One client request, from its head to its ending. All of it runs on one event loop.
 *
 * <pre>
 * RECEIVING → WAITING ⇄ FORWARDING → ENDED
 * </pre>
 *
 * It goes back to waiting when a worker did not take it. Any state can end, and each ending goes through {@link
 * #settle}.
 */
final class Exchange implements Ticket.Listener, Attempt.Listener {
    private static final String MODELS_PATH = "/v1/models";
    private static final int MAX_ATTEMPTS = 3;
    /** A larger body takes over a millisecond to size, so it is sized off the event loop. */
    private static final int MAX_INLINE_BYTES = 256 << 10;

    private enum State {
        RECEIVING,
        WAITING,
        FORWARDING,
        ENDED
    }

    private final Proxy proxy;
    private final Context loop;
    private final HttpClient workers;
    private final HttpServerRequest request;
    private final Body body;
    private final double arrivedSeconds;
    private State state = State.RECEIVING;
    private Request sized = new Request(0, 1, 1, false, Request.NO_HINT);
    private CoreLoop.@Nullable Admission admission;
    private @Nullable Attempt attempt;
    private @Nullable Sizing sizing;
    private int attempts;
    private int tokens;

    Exchange(Proxy proxy, Context loop, HttpClient workers, HttpServerRequest request) {
        this.proxy = proxy;
        this.loop = loop;
        this.workers = workers;
        this.request = request;
        this.body = new Body(proxy.budget());
        this.arrivedSeconds = proxy.core().nowSeconds();
    }

    void begin() {
        request.exceptionHandler(broken -> onClientLeft());
        request.response().closeHandler(closed -> onClientLeft()).headersEndHandler(head -> {
            if (proxy.gate().isDraining()) {
                request.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
            }
        });
        Route route = Route.at(String.valueOf(request.path()));
        if (!proxy.gate().enter()) {
            fail(Refusal.of(Outcome.SHUTDOWN));
        } else if (route != null && request.method().equals(HttpMethod.POST)) {
            receive(route);
        } else if (MODELS_PATH.equals(request.path()) && request.method().equals(HttpMethod.GET)) {
            listModels();
        } else if (route != null || MODELS_PATH.equals(request.path())) {
            request.response().putHeader(HttpHeaders.ALLOW, route != null ? "POST" : "GET");
            fail(new Refusal(Outcome.BAD_REQUEST, 405, "This route does not take that method."));
        } else {
            fail(new Refusal(Outcome.BAD_REQUEST, 404, "The router does not serve this route."));
        }
    }

    /** It takes no capacity, so it does not queue. */
    private void listModels() {
        List<WorkerAddress> healthy = proxy.pool().view().healthy();
        if (healthy.isEmpty()) {
            fail(Refusal.of(Outcome.NO_WORKER));
        } else {
            forward(healthy.get(attempts % healthy.size()));
        }
    }

    private void receive(Route route) {
        String declared = request.getHeader(HttpHeaders.CONTENT_LENGTH);
        if (declared != null && Long.parseLong(declared) > proxy.settings().maxBodyBytes()) {
            failAsTooLarge();
            return;
        }
        if (request.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true)) {
            request.response().writeContinue();
        }
        request.handler(this::onBodyPart).endHandler(received -> onBody(route));
    }

    private void onBodyPart(Buffer part) {
        if (state != State.RECEIVING) {
            return;
        }
        if (body.length() + part.length() > proxy.settings().maxBodyBytes()) {
            failAsTooLarge();
        } else if (!body.append(part)) {
            fail(new Refusal(Outcome.QUEUE_FULL, 429, "The router's memory for waiting requests is full."));
        }
    }

    private void failAsTooLarge() {
        fail(new Refusal(
                Outcome.TOO_LARGE,
                413,
                "The body is over the limit of " + proxy.settings().maxBodyBytes() + " bytes."));
    }

    private void onBody(Route route) {
        if (state != State.RECEIVING) {
            return;
        }
        state = State.WAITING;
        InputStream json = body.open();
        Future<Sizing> sized = body.length() > MAX_INLINE_BYTES
                ? loop.executeBlocking(() -> RequestSizer.size(route, json))
                : Future.succeededFuture(json).map(small -> RequestSizer.size(route, small));
        sized.map(this::describe)
                .onSuccess(this::queue)
                .onFailure(bad -> fail(new Refusal(Outcome.BAD_REQUEST, 400, String.valueOf(bad.getMessage()))));
    }

    private Request describe(Sizing body) {
        sizing = body;
        return Headers.describe(
                body.toCore(proxy.scale().tokensPerByte(body)),
                request.headers(),
                proxy.pool().view().configuration().policy().getSpec().trust());
    }

    private void queue(Request size) {
        if (state == State.WAITING) {
            sized = size;
            admission = proxy.core().admit(size, this);
        }
    }

    @Override
    public void released(WorkerSpec worker) {
        loop.runOnContext(now -> {
            if (state == State.WAITING) {
                proxy.metrics().released(proxy.core().nowSeconds() - arrivedSeconds);
                forward(WorkerAddress.parse(worker.id()));
            }
        });
    }

    @Override
    public void ended(Outcome outcome) {
        loop.runOnContext(now -> {
            if (isOpen()) {
                fail(Refusal.of(outcome));
            }
        });
    }

    private void forward(WorkerAddress worker) {
        state = State.FORWARDING;
        attempt = new Attempt(request, sized, worker, ++attempts < MAX_ATTEMPTS, proxy, this);
        attempt.send(workers, body);
    }

    @Override
    public void onNotTaken() {
        loop.runOnContext(now -> {
            if (state != State.FORWARDING) {
                return;
            }
            state = State.WAITING;
            if (admission == null) {
                listModels();
            } else {
                admission.requeue();
            }
        });
    }

    @Override
    public void onTaken() {
        body.free();
    }

    @Override
    public void onTokens(int total) {
        if (total > tokens && admission != null) {
            if (tokens == 0 && sized.streamed()) {
                proxy.metrics().firstToken(proxy.core().nowSeconds() - arrivedSeconds);
            }
            tokens = total;
            admission.progressed(total);
        }
    }

    @Override
    public void onReplied(Outcome outcome, long promptTokens) {
        if (sizing != null) {
            proxy.scale().observe(sizing, promptTokens);
        }
        if (isOpen()) {
            leaveWhen(request.response().end());
            settle(outcome);
        }
    }

    @Override
    public void onBroken(Refusal refusal) {
        fail(refusal);
    }

    void checkDeadlines(double nowSeconds) {
        if (state == State.RECEIVING
                && nowSeconds - arrivedSeconds
                        > proxy.settings().uploadTimeout().toMillis() / 1000.0) {
            fail(new Refusal(Outcome.BAD_REQUEST, 408, "The body did not arrive in time."));
        } else if (state == State.FORWARDING) {
            requireNonNull(attempt).checkSilence(nowSeconds);
        }
    }

    boolean isOpen() {
        return state != State.ENDED;
    }

    /** Once a reply has begun, only a broken connection tells the client that it is not whole. */
    void fail(Refusal refusal) {
        if (!isOpen()) {
            return;
        }
        settle(refusal.outcome());
        HttpServerResponse response = request.response();
        leaveWhen(response.headWritten() ? request.connection().close() : refusal.send(response));
    }

    private void onClientLeft() {
        if (isOpen()) {
            settle(Outcome.CLIENT_LEFT);
            proxy.gate().leave();
        }
    }

    /** A drain waits for the last bytes too. */
    private void leaveWhen(Future<Void> written) {
        written.onComplete(done -> {
            proxy.gate().leave();
            if (proxy.gate().isDraining() && request.response().headers().contains(HttpHeaders.CONNECTION)) {
                request.connection().close();
            }
        });
    }

    /** Frees all that the request holds, and counts it. */
    private void settle(Outcome outcome) {
        state = State.ENDED;
        body.free();
        if (attempt != null) {
            attempt.abort();
        }
        if (admission != null) {
            admission.end(outcome);
        }
        if (!MODELS_PATH.equals(request.path())) {
            proxy.metrics().ended(outcome, proxy.core().nowSeconds() - arrivedSeconds);
        }
    }
}
