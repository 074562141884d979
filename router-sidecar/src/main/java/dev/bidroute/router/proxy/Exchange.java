package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.router.Settings;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.tracing.RequestTrace;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Map;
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
final class Exchange implements Ticket.Listener, Forwarder.Listener {
    private static final String MODELS_PATH = "/v1/models";

    private enum State {
        RECEIVING,
        WAITING,
        FORWARDING,
        ENDED
    }

    private final Proxy proxy;
    private final Context loop;
    private final HttpServerRequest client;
    private final Body body;
    private final Intake intake;
    private final Forwarder forwarder;
    private final RequestTrace trace;
    private final double arrivedSeconds;
    private State state = State.RECEIVING;
    private @Nullable Submission submission;
    private CoreLoop.@Nullable Admission admission;
    private int tokens;

    Exchange(Proxy proxy, Context loop, HttpClient workers, HttpServerRequest client) {
        this.proxy = proxy;
        this.loop = loop;
        this.client = client;
        this.body = new Body(proxy.budget());
        this.intake = new Intake(proxy, client, body);
        this.trace = proxy.tracing().start(Route.at(String.valueOf(client.path())), client.headers());
        this.forwarder = new Forwarder(proxy, workers, client, body, trace, this);
        this.arrivedSeconds = proxy.core().nowSeconds();
    }

    void begin() {
        client.exceptionHandler(broken -> onClientLeft());
        client.response().closeHandler(closed -> onClientLeft()).headersEndHandler(head -> {
            if (proxy.gate().isDraining()) {
                client.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
            }
        });
        Route route = Route.at(String.valueOf(client.path()));
        HttpMethod allowed =
                route != null ? HttpMethod.POST : MODELS_PATH.equals(client.path()) ? HttpMethod.GET : null;
        if (!proxy.gate().enter()) {
            fail(Refusal.of(Outcome.SHUTDOWN));
        } else if (allowed == null) {
            fail(new Refusal(Outcome.BAD_REQUEST, 404, "The router does not serve this route."));
        } else if (!client.method().equals(allowed)) {
            client.response().putHeader(HttpHeaders.ALLOW, allowed.name());
            fail(new Refusal(Outcome.BAD_REQUEST, 405, "This route does not take that method."));
        } else if (!proxy.credentials().admitsClient(client.headers())) {
            fail(Refusal.of(Outcome.UNAUTHORIZED));
        } else if (route == null) {
            listModels();
        } else {
            intake.read(route).onSuccess(this::queue).onFailure(cause -> fail(Refusal.of(cause)));
        }
    }

    /** It takes no capacity, so it does not queue. Where workers differ, none of them has the whole list. */
    private void listModels() {
        PoolView pool = proxy.pool().view();
        if (!pool.models().isEmpty()) {
            JsonObject list = JsonObject.of(
                    "object",
                    "list",
                    "data",
                    new JsonArray(List.copyOf(pool.models().values())));
            settle(Outcome.COMPLETED);
            leaveWhen(client.response()
                    .putHeader(HttpHeaders.CONTENT_TYPE, "application/json")
                    .end(list.toBuffer()));
        } else if (pool.healthy().isEmpty()) {
            fail(Refusal.of(Outcome.NO_WORKER));
        } else {
            state = State.FORWARDING;
            forwarder.sendToAny(pool.healthy());
        }
    }

    private void queue(Submission read) {
        submission = read;
        state = State.WAITING;
        trace.queued();
        admission = proxy.core().admit(read.request(), this);
    }

    @Override
    public void released(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        loop.runOnContext(now -> {
            if (state == State.WAITING) {
                forward(worker, prefill);
            }
        });
    }

    private void forward(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        Map<String, PoolView.Entry> listed = proxy.pool().view().workers();
        PoolView.Entry entry = listed.get(worker.id());
        if (entry == null || (prefill != null && !listed.containsKey(prefill.id()))) {
            // The pool has changed since the core chose.
            requireNonNull(admission).requeue();
            return;
        }
        state = State.FORWARDING;
        trace.released(worker.id());
        proxy.metrics().released(proxy.core().nowSeconds() - arrivedSeconds);
        forwarder.send(requireNonNull(submission), entry, prefill == null ? null : listed.get(prefill.id()));
    }

    @Override
    public void ended(Outcome outcome) {
        loop.runOnContext(now -> {
            if (isOpen()) {
                fail(Refusal.of(outcome));
            }
        });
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
                trace.queued();
                admission.requeue();
            }
        });
    }

    @Override
    public void onPrefilled() {
        requireNonNull(admission).prefilled();
    }

    @Override
    public void onTokens(int total) {
        if (total > tokens && admission != null) {
            if (tokens == 0 && requireNonNull(submission).request().streamed()) {
                proxy.metrics().firstToken(proxy.core().nowSeconds() - arrivedSeconds);
            }
            tokens = total;
            admission.progressed(total);
        }
    }

    @Override
    public void onRelayed(Outcome outcome, long promptTokens) {
        if (submission != null) {
            proxy.scale().observe(submission.sizing(), promptTokens);
        }
        if (isOpen()) {
            leaveWhen(client.response().end());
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
                        > Settings.seconds(proxy.settings().uploadTimeout())) {
            fail(new Refusal(Outcome.BAD_REQUEST, 408, "The body did not arrive in time."));
        } else if (state == State.FORWARDING) {
            forwarder.checkSilence(nowSeconds);
        }
    }

    boolean isOpen() {
        return state != State.ENDED;
    }

    /** Once a reply has begun, only a broken connection tells the client that it is not whole. */
    void fail(Refusal refusal) {
        if (isOpen()) {
            settle(refusal.outcome());
            HttpServerResponse response = client.response();
            leaveWhen(response.headWritten() ? client.connection().close() : refusal.send(response));
        }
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
            if (proxy.gate().isDraining() && client.response().headers().contains(HttpHeaders.CONNECTION)) {
                client.connection().close();
            }
        });
    }

    /** Frees all that the request holds, and counts it. */
    private void settle(Outcome outcome) {
        state = State.ENDED;
        intake.abandon();
        body.free();
        forwarder.abort();
        if (admission != null) {
            admission.end(outcome);
        }
        trace.ended(outcome);
        if (!MODELS_PATH.equals(client.path())) {
            proxy.metrics().ended(outcome, proxy.core().nowSeconds() - arrivedSeconds);
        }
    }
}
