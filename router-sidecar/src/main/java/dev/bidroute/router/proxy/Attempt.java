package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.Settings;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.Evidence;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One try at one worker or peer: it sends a request, watches for silence, and hands the reply to whoever wants it. */
final class Attempt {
    /** A connection that breaks this soon after an unstreamed request was sent had been closing already. */
    private static final double NOT_YET_TAKEN_SECONDS = 0.25;

    /** A dead leader must not hold requests for long after it has been replaced. */
    private static final long PEER_CONNECT_MILLIS = 1000;

    private static final double PEER_STALL_SECONDS = 3;

    /** A client that leaves sooner has not given the worker a fair chance to show progress. */
    private static final double FAIR_WAIT_SECONDS = 0.5;

    /** The slowest that a GPU computes a very long prompt. Moving one that is under way would only start it again. */
    private static final double LEAST_PREFILL_TOKENS_PER_SECOND = 1000;

    /** Hears how it goes. Nothing is heard after {@link #abort}. */
    interface Listener {
        /** Must start to read the reply, and report through {@link #heard}, {@link #broke} and {@link #finished}. */
        void onReply(Attempt attempt, HttpClientResponse reply);

        void onNoConnection(Throwable cause);

        /** With unseen work, the worker may have been generating a reply that only its end would show. */
        void onBroken(boolean unseenWork);

        /** The worker says that it is doing nothing. The attempt goes on unless it is aborted. */
        void onStuck();

        void onTimeout(Refusal refusal);
    }

    /**
     * What is sent.
     *
     * @param showsWork whether any work that would be lost with the connection would have shown in the reply
     * @param streamed whether the reply shows the engine's progress
     * @param usesEngine false if the worker's front end answers alone, which says nothing of the engine
     * @param prefillTokens that the engine computes before it counts any
     */
    record Message(
            HttpMethod method,
            String uri,
            MultiMap headers,
            boolean showsWork,
            boolean streamed,
            boolean usesEngine,
            long prefillTokens) {}

    private final Proxy proxy;
    private final Destination worker;
    private final Evidence evidence;
    private final Message message;
    private final Listener listener;
    private final double startSeconds;
    private @Nullable HttpClientRequest outgoing;
    private double sentSeconds;
    private double heardSeconds;
    private boolean heard;
    private boolean heardOutput;
    private boolean waitingOnClient;
    private boolean over;

    Attempt(Proxy proxy, Destination worker, Message message, Listener listener) {
        this.proxy = proxy;
        this.worker = worker;
        this.evidence = worker.vitals().evidence();
        this.message = message;
        this.listener = listener;
        this.startSeconds = proxy.core().nowSeconds();
        this.heardSeconds = startSeconds;
        worker.vitals().awaited(startSeconds);
    }

    double nowSeconds() {
        return proxy.core().nowSeconds();
    }

    void send(HttpClient client, List<Buffer> body) {
        client.request(worker.address()
                        .request(message.method(), message.uri())
                        .setConnectTimeout(worker.peer() ? PEER_CONNECT_MILLIS : 0))
                .onFailure(cause -> {
                    if (finished()) {
                        listener.onNoConnection(cause);
                    }
                })
                .onSuccess(request -> {
                    outgoing = request.exceptionHandler(alsoFailsTheResponse -> {});
                    if (over) {
                        request.reset();
                        return;
                    }
                    request.headers().addAll(message.headers());
                    sentSeconds = nowSeconds();
                    request.response().onSuccess(this::onReplyHead).onFailure(cause -> broke());
                    Body.send(body, request);
                });
    }

    private void onReplyHead(HttpClientResponse reply) {
        reply.exceptionHandler(broken -> broke());
        // An unstreamed reply's head comes after the work, however soon.
        sentSeconds = Double.NEGATIVE_INFINITY;
        if (heard(false)) {
            listener.onReply(this, reply);
        }
    }

    /** Bytes have come. False if the attempt is over, and they are to be dropped. */
    boolean heard(boolean output) {
        heard = true;
        heardOutput |= output;
        return !over;
    }

    void waitingOnClient(boolean waiting) {
        waitingOnClient = waiting;
    }

    void broke() {
        if (!over) {
            abort();
            listener.onBroken(!message.showsWork() && nowSeconds() - sentSeconds >= NOT_YET_TAKEN_SECONDS);
        }
    }

    /** The reply is whole. False if the attempt was over before. */
    boolean finished() {
        boolean open = !over;
        over = true;
        return open;
    }

    void checkSilence(double nowSeconds) {
        if (over) {
            return;
        }
        report(nowSeconds);
        double silentSeconds = nowSeconds - heardSeconds;
        double stallSeconds = worker.peer()
                ? PEER_STALL_SECONDS
                : Settings.seconds(proxy.settings().stallTimeout());
        boolean stalled = silentSeconds > stallSeconds && !waitingOnClient;
        if (silentSeconds > Settings.seconds(proxy.settings().silenceTimeout())) {
            listener.onTimeout(new Refusal(
                    waitingOnClient ? Outcome.CLIENT_LEFT : Outcome.WORKER_FAILED,
                    504,
                    "The worker did not answer in time."));
        } else if (stalled
                && (worker.vitals().isUnresponsive() || worker.vitals().hasStopped(nowSeconds))) {
            broke();
        } else if (message.usesEngine() && isStuck(silentSeconds, stallSeconds, nowSeconds)) {
            listener.onStuck();
        }
    }

    private boolean isStuck(double silentSeconds, double stallSeconds, double nowSeconds) {
        double prefillSeconds = (double) message.prefillTokens() / LEAST_PREFILL_TOKENS_PER_SECOND;
        return worker.vitals().isAsleep()
                || worker.vitals().hasStopped(nowSeconds)
                || (silentSeconds > stallSeconds + prefillSeconds && evidence.isSurelySilentFor(stallSeconds));
    }

    /** Done by the sweep, so that no chunk takes a lock or reads the clock. */
    private void report(double nowSeconds) {
        worker.vitals().awaited(nowSeconds);
        heardSeconds = heard ? nowSeconds : heardSeconds;
        if (message.usesEngine() && heardOutput) {
            evidence.moved(nowSeconds);
        } else if (message.usesEngine() && !waitingOnClient) {
            evidence.waited(message.streamed(), nowSeconds);
        }
        heard = false;
        heardOutput = false;
    }

    /** Whether it is under way, and has been for a fair time in which the worker has shown no progress on anything. */
    boolean hasWaitedInVain() {
        return !over
                && !heardOutput
                && nowSeconds() - startSeconds >= FAIR_WAIT_SECONDS
                && !evidence.hasMovedSince(startSeconds);
    }

    /** Closing the connection is what makes an engine drop a request. */
    void abort() {
        if (finished() && outgoing != null) {
            outgoing.reset();
        }
    }
}
