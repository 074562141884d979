package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.protocol.Bodies;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.KvHandoff;
import dev.bidroute.router.protocol.Layout;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.tracing.RequestTrace;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Takes one client's request to workers, a bounded number of times: straight to one, through a prefill worker, or
 * through the leading router.
 */
final class Forwarder implements Attempt.Listener {
    private static final int MAX_ATTEMPTS = 3;
    private static final int MAX_PREFILL_REPLY_BYTES = 4 << 20;
    private static final String REQUEST_ID = "X-Request-Id";

    /** Hears how it goes. */
    interface Listener extends Relay.Listener {
        /** Called on any thread. */
        void onNotTaken();

        void onPrefilled();

        void onBroken(Refusal refusal);
    }

    private final Proxy proxy;
    private final HttpClient workers;
    private final HttpServerRequest client;
    private final Body body;
    private final RequestTrace trace;
    private final Listener listener;
    private @Nullable Attempt attempt;
    private int attempts;
    private int sequences = 1;

    /** What to do with the reply of the prefill worker, while one is being asked. */
    private @Nullable Consumer<Buffer> afterPrefill;

    /** Sends the request on to its decode worker, once its prompt has been computed. */
    private @Nullable Runnable handOff;

    Forwarder(
            Proxy proxy,
            HttpClient workers,
            HttpServerRequest client,
            Body body,
            RequestTrace trace,
            Listener listener) {
        this.proxy = proxy;
        this.workers = workers;
        this.client = client;
        this.body = body;
        this.trace = trace;
        this.listener = listener;
    }

    /** For a request that any worker can answer at once. */
    void sendToAny(List<PoolView.Entry> healthy) {
        send(healthy.get(attempts++ % healthy.size()).destination(), headers(), List.of(), true);
    }

    /** The leader checks the client's key again, so that goes along. */
    void passOn(Submission submission, Destination leader, double waitedSeconds) {
        attempts++;
        afterPrefill = null;
        MultiMap headers = HttpHeaders.headers();
        Headers.copyToWorker(client.headers(), headers);
        proxy.credentials()
                .signForPeer(headers.set(Headers.PEER_WAITED_MILLIS, Long.toString((long) (1000 * waitedSeconds))));
        trace.propagate(headers);
        send(leader, headers, body.parts(), submission.request().streamed());
    }

    void send(Submission submission, Destination worker, @Nullable Destination prefill) {
        attempts++;
        sequences = submission.request().sequences();
        boolean streamed = submission.request().streamed();
        MultiMap headers = headers();
        afterPrefill = null;
        if (prefill == null) {
            send(worker, headers, body.parts(), streamed);
            return;
        }
        if (!headers.contains(REQUEST_ID)) {
            headers.set(
                    REQUEST_ID,
                    new UUID(
                                    ThreadLocalRandom.current().nextLong(),
                                    ThreadLocalRandom.current().nextLong())
                            .toString());
        }
        Layout layout = submission.sizing().layout();
        afterPrefill = reply ->
                handOff = () -> send(worker, headers, KvHandoff.forDecode(layout, body::parts, reply), streamed);
        // Its one token is thrown away, so this leg can always be sent again.
        send(prefill, headers, KvHandoff.forPrefill(submission.route(), layout, body::parts), true);
    }

    /** The decode worker has room for the prompt that has been computed. */
    void handOff() {
        Runnable next = requireNonNull(handOff);
        handOff = null;
        next.run();
    }

    private MultiMap headers() {
        MultiMap headers = HttpHeaders.headers();
        Headers.copyToWorker(client.headers(), headers);
        proxy.credentials().signForWorker(headers);
        trace.propagate(headers);
        return headers;
    }

    private void send(Destination worker, MultiMap headers, List<Buffer> parts, boolean headThenWork) {
        String uri = client.query() == null ? client.path() : client.path() + "?" + client.query();
        attempt = new Attempt(
                proxy,
                worker,
                new Attempt.Message(client.method(), uri, headers, headThenWork, attempts < MAX_ATTEMPTS),
                this);
        attempt.send(workers, parts);
    }

    /** A prefill worker's refusal is the answer. */
    @Override
    public void onReply(Attempt current, HttpClientResponse reply) {
        Consumer<Buffer> next = afterPrefill;
        afterPrefill = null;
        if (next == null || reply.statusCode() != 200) {
            body.free();
            new Relay(current, reply, client.response(), sequences, listener).start();
            return;
        }
        Bodies.upTo(MAX_PREFILL_REPLY_BYTES, reply)
                .onFailure(broken -> current.broke())
                .onSuccess(whole -> {
                    if (current.moved() && current.finished(200, Outcome.COMPLETED)) {
                        // Any silence from here to the hand-off is not the prefill worker's.
                        attempt = null;
                        next.accept(whole);
                        listener.onPrefilled();
                    }
                });
    }

    @Override
    public void onNotTaken() {
        listener.onNotTaken();
    }

    @Override
    public void onNotLeading() {
        attempts--;
        listener.onNotTaken();
    }

    @Override
    public void onBroken(Refusal refusal) {
        listener.onBroken(refusal);
    }

    void checkSilence(double nowSeconds) {
        if (attempt != null) {
            attempt.checkSilence(nowSeconds);
        }
    }

    void abort() {
        if (attempt != null) {
            attempt.abort();
        }
    }
}
