package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.router.Settings;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.ReplyReader;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.tracing.RequestTrace;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import java.io.IOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One client request, from its head to its ending. All of it runs on one event loop.
 *
 * <p>The {@link Intake} reads it, and then it takes its {@link Course}. It can end at any point, and each ending goes
 * through {@link #settle}.
 */
final class Exchange {
    final Proxy proxy;
    final Context loop;
    final HttpClient workers;
    final HttpServerRequest client;
    final Body body;
    final RequestTrace trace;
    final boolean fromPeer;
    private final Route.Target target;
    private final @Nullable Route route;
    private final Intake intake;
    private final double headSeconds;
    private final double arrivedSeconds;
    private @Nullable Course course;
    private boolean open = true;

    Exchange(Proxy proxy, Context loop, HttpClient workers, HttpServerRequest client, boolean fromPeer) {
        this.proxy = proxy;
        this.loop = loop;
        this.workers = workers;
        this.client = client;
        this.fromPeer = fromPeer;
        this.target = Route.at(String.valueOf(client.path()));
        this.route = target.byMethod().get(client.method().name());
        this.body = new Body(proxy.budget());
        this.trace = route != null && route.isQueued()
                ? proxy.tracing().start(client.path(), client.headers())
                : RequestTrace.NONE;
        this.headSeconds = proxy.core().nowSeconds();
        this.arrivedSeconds = headSeconds - Long.parseLong(fromPeer(Headers.PEER_WAITED_MILLIS, "0")) / 1000.0;
        this.intake = new Intake(this);
    }

    /** What the router that passed the request on says of it. */
    String fromPeer(String header, String otherwise) {
        return fromPeer ? requireNonNullElse(client.getHeader(header), otherwise) : otherwise;
    }

    String clientAddress() {
        return fromPeer(
                Headers.PEER_CLIENT, String.valueOf(client.remoteAddress().hostAddress()));
    }

    void begin() {
        client.exceptionHandler(broken -> onClientLeft());
        client.response().closeHandler(closed -> onClientLeft()).headersEndHandler(head -> {
            // HTTP/1.0 has no chunks, so there only a closed connection ends a reply of unknown length.
            if (proxy.gate().isDraining()
                    || (client.version() == HttpVersion.HTTP_1_0
                            && !client.response().headers().contains(HttpHeaders.CONTENT_LENGTH))) {
                closeAfterward();
            }
        });
        if (!proxy.gate().enter(fromPeer)) {
            fail(Refusal.of(fromPeer ? Outcome.HANDED_OVER : Outcome.SHUTDOWN));
        } else if (target.byMethod().isEmpty()) {
            fail(new Refusal(Outcome.BAD_REQUEST, 404, "The router does not serve this route."));
        } else if (route == null) {
            client.response().putHeader(HttpHeaders.ALLOW, String.join(", ", target.methods()));
            fail(new Refusal(Outcome.BAD_REQUEST, 405, "This route does not take that method."));
        } else if (route.needsKey() && !proxy.credentials().admitsClient(client.headers())) {
            fail(Refusal.of(Outcome.UNAUTHORIZED));
        } else {
            intake.read(route, target.subject()).onSuccess(this::take).onFailure(cause -> fail(Refusal.of(cause)));
        }
    }

    private void take(Submission submission) {
        course = submission.route().isQueued()
                ? new Passage(this, submission)
                : new Errand(this, submission, target.subject());
        course.start();
    }

    /** Comes back to this request's event loop after work on another, unless the request has ended meanwhile. */
    Future<Void> after(Future<?> elsewhere) {
        Promise<Void> back = Promise.promise();
        elsewhere.onComplete(done -> loop.runOnContext(now -> {
            if (open) {
                back.complete();
            }
        }));
        return back.future();
    }

    /** The client's headers, as a worker is to have them. */
    MultiMap headersForWorker() {
        MultiMap headers = HttpHeaders.headers();
        Headers.copyToWorker(client.headers(), headers);
        proxy.credentials().signForWorker(headers);
        trace.propagate(headers);
        return headers;
    }

    void checkDeadlines(double nowSeconds) {
        if (course != null) {
            course.checkDeadlines(nowSeconds);
        } else if (!client.isEnded()
                && nowSeconds - headSeconds > Settings.seconds(proxy.settings().uploadTimeout())) {
            fail(new Refusal(Outcome.BAD_REQUEST, 408, "The body did not arrive in time."));
        }
    }

    RequestClass requestClass() {
        return proxy.pool().view().policy().classOf(Headers.className(client.headers()));
    }

    /** With the time that it spent at another router. */
    double ageSeconds() {
        return proxy.core().nowSeconds() - arrivedSeconds;
    }

    boolean isOpen() {
        return open;
    }

    /** @param lastWrite ends the reply */
    void finish(Outcome outcome, Supplier<Future<Void>> lastWrite) {
        if (open) {
            settle(outcome);
            // A drain waits for the last bytes too.
            lastWrite.get().onComplete(written -> {
                proxy.gate().leave();
                if (client.response().headers().contains(HttpHeaders.CONNECTION, HttpHeaders.CLOSE, true)) {
                    client.connection().close();
                }
            });
        }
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
        if (open) {
            settle(Outcome.CLIENT_LEFT);
            proxy.gate().leave();
        }
    }

    /** Frees all that the request holds. One that has no course to count it is counted here. */
    private void settle(Outcome outcome) {
        open = false;
        intake.abandon();
        body.free();
        if (course != null) {
            course.end(outcome);
        } else if (outcome != Outcome.HANDED_OVER && (route == null || route.isQueued())) {
            proxy.metrics().ended(requestClass(), outcome, ageSeconds(), false);
        }
        trace.ended(outcome);
    }
}
