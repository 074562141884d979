package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.door.Carrier;
import dev.bidroute.router.door.Course;
import dev.bidroute.router.door.Head;
import dev.bidroute.router.door.Reception;
import dev.bidroute.router.door.Visit;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.ReplyReader;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import java.io.IOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The HTTP side of one {@link Visit}: it reads the client's request, and sees that the reply ends as HTTP wants. */
final class Exchange implements Carrier {
    final HttpServerRequest client;
    final Visit visit;
    private final Outbound outbound;
    private @Nullable Forwarder forwarder;

    Exchange(HttpServerRequest client, Reception reception, Outbound outbound) {
        this.client = client;
        this.outbound = outbound;
        String address = String.valueOf(client.remoteAddress().hostAddress());
        this.visit = reception.receive(
                new Head(client.method().name(), String.valueOf(client.path()), client.headers(), address, null, true),
                this);
    }

    void begin() {
        client.exceptionHandler(broken -> onClientLeft());
        client.response().closeHandler(closed -> onClientLeft()).headersEndHandler(head -> {
            // HTTP/1.0 has no chunks, so there only a closed connection ends a reply of unknown length.
            if (visit.isRouterDraining()
                    || (client.version() == HttpVersion.HTTP_1_0
                            && !client.response().headers().contains(HttpHeaders.CONTENT_LENGTH))) {
                closeAfterward();
            }
        });
        if (visit.begin()) {
            if (client.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true)
                    && client.version() != HttpVersion.HTTP_1_0) {
                client.response().writeContinue();
            }
            client.handler(visit::read).endHandler(received -> visit.readAll());
        }
    }

    @Override
    public void send(Course course, PoolView.Entry worker, PoolView.@Nullable Entry prefill) {
        if (forwarder == null) {
            forwarder = new Forwarder(this, course, outbound);
        }
        forwarder.send(worker, prefill);
    }

    @Override
    public void handOff() {
        requireNonNull(forwarder).handOff();
    }

    @Override
    public void answer(Buffer body) {
        finish(Outcome.COMPLETED, () -> {
            if (body.length() > 0) {
                client.response().putHeader(HttpHeaders.CONTENT_TYPE, "application/json");
            }
            return client.response().end(body);
        });
    }

    @Override
    public void refuse(Refusal refusal) {
        if (forwarder == null) {
            fail(refusal);
        } else {
            forwarder.giveUp(refusal);
        }
    }

    void checkDeadlines(double nowSeconds) {
        visit.checkUpload();
        if (forwarder != null) {
            forwarder.checkSilence(nowSeconds);
        }
    }

    /** @param lastWrite ends the reply */
    void finish(Outcome outcome, Supplier<Future<Void>> lastWrite) {
        end(
                outcome,
                () -> lastWrite.get().onComplete(written -> {
                    visit.leave();
                    if (client.response().headers().contains(HttpHeaders.CONNECTION, HttpHeaders.CLOSE, true)) {
                        client.connection().close();
                    }
                }));
    }

    /** Once a reply has begun, only a broken connection tells the client that it is not whole. */
    void fail(Refusal refusal) {
        HttpServerResponse response = client.response();
        finish(refusal.outcome(), () -> {
            if (!response.headWritten()) {
                return refusal.send(response);
            }
            if (response.bytesWritten() == 0
                    && ReplyReader.isEventStream(response.headers().get(HttpHeaders.CONTENT_TYPE))) {
                response.write(Answer.asEvent(refusal.toJson()), null);
            }
            return client.connection().close();
        });
    }

    private void closeAfterward() {
        client.response().headers().set(HttpHeaders.CONNECTION, HttpHeaders.CLOSE);
    }

    void onBrokenRequest(Throwable cause) {
        if (client.isEnded() || cause instanceof HttpClosedException || cause instanceof IOException) {
            onClientLeft();
        } else {
            closeAfterward();
            fail(new Refusal(Outcome.BAD_REQUEST, 400, "The body's chunked transfer encoding is malformed."));
        }
    }

    private void onClientLeft() {
        end(Outcome.CLIENT_LEFT, visit::leave);
    }

    /** The worker is told before its room is given to another. */
    private void end(Outcome outcome, Runnable lastWords) {
        if (forwarder != null && visit.isOpen()) {
            forwarder.end(outcome);
        }
        visit.end(outcome, lastWords);
    }
}
