package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.ReplyReader;
import dev.bidroute.router.workers.WorkerAddress;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import org.jspecify.annotations.Nullable;

/**
 * One try at one worker: it sends the request, and relays the reply unchanged.
 *
 * <p>When the client reads slowly, reading from the worker stops, so the backlog stays in that one connection.
 */
final class Attempt {
    /** A connection that breaks this soon after an unstreamed request was sent had been closing already. */
    private static final double NOT_YET_TAKEN_SECONDS = 0.25;

    /** Hears how it goes. The last call is one of onNotTaken, onReplied and onBroken, unless it is aborted. */
    interface Listener {
        /** The worker has done no work on it, so it may be sent again. Called on any thread. */
        void onNotTaken();

        void onTaken();

        void onTokens(int total);

        /** All of the reply's body has been written to the client. */
        void onReplied(Outcome outcome, long promptTokens);

        void onBroken(Refusal refusal);
    }

    private final HttpServerRequest client;
    private final Request sized;
    private final WorkerAddress worker;
    private final boolean mayRetry;
    private final Proxy proxy;
    private final Listener listener;
    private @Nullable HttpClientRequest outgoing;
    private double movedSeconds;
    private boolean moved;
    private boolean clientIsSlow;
    private boolean over;

    Attempt(
            HttpServerRequest client,
            Request sized,
            WorkerAddress worker,
            boolean mayRetry,
            Proxy proxy,
            Listener listener) {
        this.client = client;
        this.sized = sized;
        this.worker = worker;
        this.mayRetry = mayRetry;
        this.proxy = proxy;
        this.listener = listener;
        this.movedSeconds = proxy.core().nowSeconds();
    }

    void send(HttpClient workers, Body body) {
        String uri = client.query() == null ? client.path() : client.path() + "?" + client.query();
        workers.request(worker.request(client.method(), uri))
                .onFailure(cause -> onNoReply(cause, true))
                .onSuccess(request -> {
                    outgoing = request.exceptionHandler(alsoFailsTheResponse -> {});
                    if (over) {
                        request.reset();
                        return;
                    }
                    Headers.copyToWorker(client.headers(), request.headers());
                    double sentSeconds = proxy.core().nowSeconds();
                    // An engine sends a stream's head before it schedules the request.
                    request.response()
                            .onSuccess(this::onReplyHead)
                            .onFailure(cause -> onNoReply(
                                    cause,
                                    sized.streamed()
                                            || proxy.core().nowSeconds() - sentSeconds < NOT_YET_TAKEN_SECONDS));
                    body.sendTo(request);
                });
    }

    private void onNoReply(Throwable cause, boolean notTaken) {
        if (over) {
            return;
        }
        over = true;
        if (notTaken && mayRetry) {
            // Ejected first, or the request might be sent straight back.
            proxy.pool().eject(worker, cause).onComplete(ejected -> listener.onNotTaken());
        } else {
            listener.onBroken(Refusal.of(Outcome.WORKER_FAILED));
        }
    }

    private void onReplyHead(HttpClientResponse reply) {
        reply.exceptionHandler(broken -> onNoReply(broken, false));
        if (over) {
            return;
        }
        listener.onTaken();
        moved = true;
        HttpServerResponse response = client.response().setStatusCode(reply.statusCode());
        Headers.copyToClient(reply.headers(), response.headers());
        ReplyReader reader = ReplyReader.of(reply.getHeader(HttpHeaders.CONTENT_TYPE), sized.sequences());
        if (reply.getHeader(HttpHeaders.CONTENT_LENGTH) == null) {
            response.setChunked(true).write(Buffer.buffer());
        }
        response.drainHandler(drained -> {
            clientIsSlow = false;
            reply.resume();
        });
        reply.handler(part -> relay(part, reply, reader)).endHandler(ended -> onReplyEnd(reply.statusCode(), reader));
    }

    private void relay(Buffer part, HttpClientResponse reply, ReplyReader reader) {
        if (over) {
            return;
        }
        moved = true;
        HttpServerResponse response = client.response();
        response.write(part, null);
        if (response.writeQueueFull()) {
            clientIsSlow = true;
            reply.pause();
        }
        reader.read(part);
        listener.onTokens(reader.tokens());
    }

    private void onReplyEnd(int status, ReplyReader reader) {
        if (over) {
            return;
        }
        over = true;
        reader.end();
        listener.onTokens(reader.tokens());
        listener.onReplied(
                status >= 500 || reader.failed()
                        ? Outcome.WORKER_FAILED
                        : status >= 400 ? Outcome.WORKER_REFUSED : Outcome.COMPLETED,
                reader.promptTokens());
    }

    void checkSilence(double nowSeconds) {
        if (moved) {
            moved = false;
            movedSeconds = nowSeconds;
        } else if (nowSeconds - movedSeconds > proxy.settings().silenceTimeout().toMillis() / 1000.0) {
            listener.onBroken(new Refusal(
                    clientIsSlow ? Outcome.CLIENT_LEFT : Outcome.WORKER_FAILED,
                    504,
                    "The worker did not answer in time."));
        }
    }

    /** Closing the connection is what makes an engine drop a request. */
    void abort() {
        if (!over && outgoing != null) {
            over = true;
            outgoing.reset();
        }
        over = true;
    }
}
