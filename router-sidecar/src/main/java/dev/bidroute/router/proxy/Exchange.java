package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.Settings;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.peers.Leaders;
import dev.bidroute.router.protocol.Headers;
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
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/**
 * One client request, from its head to its ending. All of it runs on one event loop.
 *
 * <pre>
 * RECEIVING → SEEKING ⇄ WAITING ⇄ FORWARDING → ENDED
 *                ⇅                               ↑
 *             PASSED_ON ─────────────────────────┘
 * </pre>
 *
 * It waits in this router's queue, or is passed on to the router that leads. It goes back when it was not taken. Any
 * state can end, and each ending goes through {@link #settle}.
 */
final class Exchange implements Ticket.Listener, Forwarder.Listener {
    private static final String MODELS_PATH = "/v1/models";

    private static final long SEEK_MILLIS = 100;

    private enum State {
        RECEIVING,
        SEEKING,
        PASSED_ON,
        WAITING,
        FORWARDING,
        ENDED
    }

    private final Proxy proxy;
    private final Context loop;
    private final HttpServerRequest client;
    private final @Nullable Route route;
    private final Body body;
    private final Intake intake;
    private final Forwarder forwarder;
    private final RequestTrace trace;
    private final boolean fromPeer;
    private final double arrivedSeconds;
    private final double headSeconds;
    private State state = State.RECEIVING;
    private @Nullable Submission submission;
    private CoreLoop.@Nullable Admission admission;
    private int tokens;

    Exchange(Proxy proxy, Context loop, HttpClient workers, HttpServerRequest client, boolean fromPeer) {
        this.fromPeer = fromPeer;
        this.proxy = proxy;
        this.loop = loop;
        this.client = client;
        this.route = Route.at(String.valueOf(client.path()));
        this.body = new Body(proxy.budget());
        this.intake = new Intake(proxy, client, body);
        this.trace = proxy.tracing().start(route, client.headers());
        this.forwarder = new Forwarder(proxy, workers, client, body, trace, this);
        String waitedMillis = fromPeer ? client.getHeader(Headers.PEER_WAITED_MILLIS) : null;
        this.arrivedSeconds =
                proxy.core().nowSeconds() - (waitedMillis == null ? 0 : Long.parseLong(waitedMillis) / 1000.0);
        this.headSeconds = proxy.core().nowSeconds();
    }

    void begin() {
        client.exceptionHandler(broken -> onClientLeft());
        client.response().closeHandler(closed -> onClientLeft()).headersEndHandler(head -> {
            if (proxy.gate().isDraining()) {
                client.response().putHeader(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
            }
        });
        HttpMethod allowed =
                route != null ? HttpMethod.POST : MODELS_PATH.equals(client.path()) ? HttpMethod.GET : null;
        if (!proxy.gate().enter(fromPeer)) {
            fail(Refusal.of(fromPeer ? Outcome.HANDED_OVER : Outcome.SHUTDOWN));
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

    /**
     * It takes no capacity, so it does not queue. Where workers differ none has the whole list, and asking
     * llama-cpp-python would cut its stream short.
     */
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
        seek();
    }

    /** Finds who decides. A request is passed on once at most: the router that its client reached looks again. */
    private void seek() {
        Request request = requireNonNull(submission).request();
        PoolView pool = proxy.pool().view();
        Leaders leaders = proxy.leaders().get();
        OptionalInt shard = leaders.choose(pool, request.model());
        double waitedSeconds = proxy.core().nowSeconds() - arrivedSeconds;
        state = State.SEEKING;
        if (fromPeer ? !leaders.decided().isEmpty() : shard.stream().anyMatch(leaders.decided()::contains)) {
            state = State.WAITING;
            trace.queued();
            admission = proxy.core().admit(request, waitedSeconds, this);
        } else if (fromPeer) {
            fail(Refusal.of(Outcome.HANDED_OVER));
        } else if (shard.isPresent()) {
            state = State.PASSED_ON;
            forwarder.passOn(submission, requireNonNull(leaders.others().get(shard.getAsInt())), waitedSeconds);
        } else {
            seekAgain();
        }
    }

    private void seekAgain() {
        Request request = requireNonNull(submission).request();
        PoolView pool = proxy.pool().view();
        state = State.SEEKING;
        admission = null;
        if (fromPeer) {
            fail(Refusal.of(Outcome.HANDED_OVER));
        } else if (!pool.serves(request.model())) {
            fail(Refusal.of(Outcome.NO_WORKER));
        } else if (proxy.core().nowSeconds() - arrivedSeconds > requestClass().maxWaitSeconds()) {
            fail(new Refusal(
                    Outcome.WAIT_EXPIRED, 503, "No router had a worker for it within the policy's longest wait."));
        } else {
            loop.owner().setTimer(SEEK_MILLIS, timer -> {
                if (isOpen()) {
                    seek();
                }
            });
        }
    }

    @Override
    public void released(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        loop.runOnContext(now -> {
            if (state == State.WAITING) {
                forward(worker, prefill);
            }
        });
    }

    @Override
    public void handedOff() {
        loop.runOnContext(now -> {
            if (state == State.FORWARDING) {
                forwarder.handOff();
            }
        });
    }

    private void forward(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        Map<String, PoolView.Entry> listed = proxy.pool().view().workers();
        PoolView.Entry entry = listed.get(worker.id());
        if (entry == null || (prefill != null && !listed.containsKey(prefill.id()))) {
            // The pool has changed since the core chose.
            requeue();
            return;
        }
        state = State.FORWARDING;
        trace.released(worker.id());
        proxy.metrics().released(requestClass(), proxy.core().nowSeconds() - arrivedSeconds);
        forwarder.send(
                requireNonNull(submission),
                entry.destination(),
                prefill == null
                        ? null
                        : requireNonNull(listed.get(prefill.id())).destination());
    }

    @Override
    public void ended(Outcome outcome) {
        loop.runOnContext(now -> {

            // The core knows only the workers that are healthy and its own.
            boolean mayGoElsewhere = outcome == Outcome.HANDED_OVER
                    || outcome == Outcome.NO_WORKER
                    || (outcome == Outcome.TOO_LARGE
                            && proxy.pool()
                                    .view()
                                    .couldHold(requireNonNull(submission).request()));
            if (isOpen() && mayGoElsewhere) {
                seekAgain();
            } else if (isOpen()) {
                fail(Refusal.of(outcome));
            }
        });
    }

    @Override
    public void onNotTaken() {
        loop.runOnContext(now -> {
            if (state == State.PASSED_ON) {
                seekAgain();
            } else if (state == State.FORWARDING && admission == null) {
                listModels();
            } else if (state == State.FORWARDING) {
                requeue();
            }
        });
    }

    private void requeue() {
        state = State.WAITING;
        trace.queued();
        requireNonNull(admission).requeue();
    }

    @Override
    public void onPrefilled() {
        requireNonNull(admission).prefilled();
    }

    @Override
    public void onTokens(int total) {
        if (total > tokens && admission != null) {
            if (tokens == 0 && requireNonNull(submission).request().streamed()) {
                proxy.metrics().firstToken(requestClass(), proxy.core().nowSeconds() - arrivedSeconds);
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
        // A leader that breaks off before it has answered has not counted the request.
        state = state == State.PASSED_ON && !client.response().headWritten() ? State.FORWARDING : state;
        fail(refusal);
    }

    void checkDeadlines(double nowSeconds) {
        if (state == State.RECEIVING
                && nowSeconds - headSeconds > Settings.seconds(proxy.settings().uploadTimeout())) {
            fail(new Refusal(Outcome.BAD_REQUEST, 408, "The body did not arrive in time."));
        } else if (state == State.FORWARDING || state == State.PASSED_ON) {
            forwarder.checkSilence(nowSeconds);
        }
    }

    private RequestClass requestClass() {
        return proxy.pool().view().policy().classOf(Headers.className(client.headers()));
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

    /** Frees all that the request holds, and counts it unless another router does. */
    private void settle(Outcome outcome) {
        boolean countedElsewhere = state == State.PASSED_ON || outcome == Outcome.HANDED_OVER;
        state = State.ENDED;
        intake.abandon();
        body.free();
        forwarder.abort();
        if (admission != null) {
            admission.end(outcome);
        }
        trace.ended(outcome);
        if (!countedElsewhere && !MODELS_PATH.equals(client.path())) {
            proxy.metrics()
                    .ended(
                            requestClass(),
                            outcome,
                            proxy.core().nowSeconds() - arrivedSeconds,
                            tokens == 0
                                    && submission != null
                                    && submission.request().streamed());
        }
    }
}
