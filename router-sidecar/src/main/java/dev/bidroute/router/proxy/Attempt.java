package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.Settings;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.workers.Destination;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One try at one worker: it sends a request, watches for silence, and hands the reply to whoever wants it. */
final class Attempt {
    /** A connection that breaks this soon after an unstreamed request was sent had been closing already. */
    private static final double NOT_YET_TAKEN_SECONDS = 0.25;

    /** A dead leader must not hold requests for long after it has been replaced. */
    private static final long PEER_CONNECT_MILLIS = 1000;

    private static final double PEER_STALL_SECONDS = 3;

    /** Hears how it goes. Nothing is heard after {@link #abort}. */
    interface Listener {
        /**
         * Must start to read the reply, and report through the attempt's {@link #moved}, {@link #broke} and {@link
         * #finished}.
         */
        void onReply(Attempt attempt, HttpClientResponse reply);

        /** The worker has done no work on it, so it may be sent again. Called on any thread. */
        void onNotTaken();

        /** The peer does not lead, or is not there. */
        void onNotLeading();

        void onBroken(Refusal refusal);
    }

    /**
     * What is sent.
     *
     * @param headThenWork whether the worker answers before it starts work, so that no answer means no work
     * @param mayRetry whether there is a try left after this one
     */
    record Message(HttpMethod method, String uri, MultiMap headers, boolean headThenWork, boolean mayRetry) {}

    private final Proxy proxy;
    private final Destination worker;
    private final Message message;
    private final Listener listener;
    private @Nullable HttpClientRequest outgoing;
    private double movedSeconds;
    private boolean moved;
    private boolean replied;
    private boolean waitingOnClient;
    private boolean over;

    Attempt(Proxy proxy, Destination worker, Message message, Listener listener) {
        this.proxy = proxy;
        this.worker = worker;
        this.message = message;
        this.listener = listener;
        this.movedSeconds = proxy.core().nowSeconds();
        worker.vitals().awaited(movedSeconds);
    }

    void send(HttpClient client, List<Buffer> body) {
        client.request(worker.address()
                        .request(message.method(), message.uri())
                        .setConnectTimeout(worker.peer() ? PEER_CONNECT_MILLIS : 0))
                .onFailure(this::onNoConnection)
                .onSuccess(request -> {
                    outgoing = request.exceptionHandler(alsoFailsTheResponse -> {});
                    if (over) {
                        request.reset();
                        return;
                    }
                    request.headers().addAll(message.headers());
                    double sentSeconds = proxy.core().nowSeconds();
                    request.response()
                            .onSuccess(this::onReplyHead)
                            .onFailure(cause -> giveUp(
                                    message.headThenWork()
                                            || proxy.core().nowSeconds() - sentSeconds < NOT_YET_TAKEN_SECONDS,
                                    this::rest));
                    Body.send(body, request);
                });
    }

    /** A leader that cannot be reached is waited out, and costs the request no try. */
    private void onNoConnection(Throwable cause) {
        if (!worker.peer()) {
            giveUp(true, () -> proxy.pool().eject(worker.address(), cause));
        } else if (!over) {
            abort();
            listener.onNotLeading();
        }
    }

    private Future<Void> rest() {
        return proxy.pool().rest(worker.address());
    }

    /** The worker is set aside before the request goes back, or it might be sent straight there again. */
    private void giveUp(boolean notTaken, Supplier<Future<Void>> setAside) {
        if (over) {
            return;
        }
        abort();
        worker.vitals().failed();
        Future<Void> done = notTaken ? setAside.get() : Future.succeededFuture();
        if (notTaken && message.mayRetry()) {
            done.onComplete(aside -> listener.onNotTaken());
        } else {
            listener.onBroken(Refusal.of(Outcome.WORKER_FAILED));
        }
    }

    private void onReplyHead(HttpClientResponse reply) {
        reply.exceptionHandler(broken -> broke());
        if (over) {
            return;
        }
        // An engine that is full, or is draining, says so before it does anything. That is no fault.
        if (reply.statusCode() == 503 && !worker.peer() && message.mayRetry()) {
            abort();
            rest().onComplete(aside -> listener.onNotTaken());
        } else if (worker.peer() && reply.headers().contains(Headers.PEER_HANDED_OVER)) {
            over = true;
            listener.onNotLeading();
        } else {
            replied = true;
            movedSeconds = proxy.core().nowSeconds();
            listener.onReply(this, reply);
        }
    }

    /** False if the attempt is over, and what has come is to be dropped. */
    boolean moved() {
        moved = true;
        return !over;
    }

    void waitingOnClient(boolean waiting) {
        waitingOnClient = waiting;
    }

    void broke() {
        giveUp(false, this::rest);
    }

    /** The reply is whole. False if the attempt was over before. A client's errors say nothing of the worker. */
    boolean finished(int status, Outcome outcome) {
        if (over) {
            return false;
        }
        over = true;
        if (outcome == Outcome.COMPLETED) {
            worker.vitals().succeeded();
        } else if (outcome == Outcome.WORKER_FAILED && status != 503 && status != 501) {
            worker.vitals().failed();
        }
        return true;
    }

    void checkSilence(double nowSeconds) {
        worker.vitals().awaited(nowSeconds);
        if (moved) {
            moved = false;
            movedSeconds = nowSeconds;
            worker.vitals().moved(nowSeconds);
        }
        double silentSeconds = nowSeconds - movedSeconds;
        double stallSeconds = worker.peer()
                ? PEER_STALL_SECONDS
                : Settings.seconds(proxy.settings().stallTimeout());
        if (silentSeconds > Settings.seconds(proxy.settings().silenceTimeout())) {
            listener.onBroken(new Refusal(
                    waitingOnClient ? Outcome.CLIENT_LEFT : Outcome.WORKER_FAILED,
                    504,
                    "The worker did not answer in time."));
        } else if (silentSeconds > stallSeconds && !waitingOnClient) {
            if (worker.vitals().isUnresponsive()) {
                giveUp(message.headThenWork() && !replied, this::rest);
            } else if (message.headThenWork()) {
                worker.vitals().stoodStillSince(nowSeconds - stallSeconds);
            }
        }
    }

    /** Closing the connection is what makes an engine drop a request. */
    void abort() {
        boolean open = !over;
        over = true;
        if (open && outgoing != null) {
            outgoing.reset();
        }
    }
}
