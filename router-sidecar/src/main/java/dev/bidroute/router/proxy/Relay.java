package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.ReplyReader;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;

/**
 * Passes a reply to the client unchanged, and follows its progress.
 *
 * <p>When the client reads slowly, reading from the worker stops, so the backlog stays in that one connection.
 */
final class Relay {
    private static final int MAX_UNSENT_BYTES = 32 << 10;

    /** Hears how the reply goes. */
    interface Listener {
        void onTokens(int total);

        /** All of the reply's body has been written to the client. */
        void onRelayed(Outcome outcome, long promptTokens);
    }

    private final Attempt attempt;
    private final HttpClientResponse reply;
    private final HttpServerResponse response;
    private final ReplyReader reader;
    private final Listener listener;

    Relay(Attempt attempt, HttpClientResponse reply, HttpServerResponse response, int sequences, Listener listener) {
        this.attempt = attempt;
        this.reply = reply;
        this.response = response;
        this.reader = ReplyReader.of(reply.getHeader(HttpHeaders.CONTENT_TYPE), sequences);
        this.listener = listener;
    }

    void start() {
        response.setStatusCode(reply.statusCode()).setWriteQueueMaxSize(MAX_UNSENT_BYTES);
        Headers.copyToClient(reply.headers(), response.headers());
        if (!reply.headers().contains(HttpHeaders.CONTENT_LENGTH)) {
            response.setChunked(true).write(Buffer.buffer());
        }
        response.drainHandler(drained -> {
            attempt.waitingOnClient(false);
            reply.resume();
        });
        reply.handler(this::onPart).endHandler(ended -> onEnd());
    }

    private void onPart(Buffer part) {
        if (attempt.moved()) {
            response.write(part, null);
            if (response.writeQueueFull()) {
                attempt.waitingOnClient(true);
                reply.pause();
            }
            reader.read(part);
            listener.onTokens(reader.tokens());
        }
    }

    private void onEnd() {
        reader.end();
        // Where only the connection's closing ends a reply, a crash looks like an end.
        boolean framed = reply.headers().contains(HttpHeaders.CONTENT_LENGTH)
                || reply.headers().contains(HttpHeaders.TRANSFER_ENCODING);
        int status = Math.max(reply.statusCode(), reader.errorStatus());
        Outcome outcome =
                status >= 500 ? Outcome.WORKER_FAILED : status >= 400 ? Outcome.WORKER_REFUSED : Outcome.COMPLETED;
        if (!framed && reader.lacksEnding()) {
            attempt.broke();
        } else if (attempt.finished(status, outcome)) {
            listener.onTokens(reader.tokens());
            listener.onRelayed(outcome, reader.promptTokens());
        }
    }
}
