package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.v1alpha1.TrustSpec;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.RequestSizer;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.protocol.RoutingFields;
import dev.bidroute.router.protocol.Sizing;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import java.io.InputStream;
import java.util.concurrent.atomic.AtomicReference;

/** Reads a request's body within the limits, and decides whether the request may be queued. */
final class Intake {
    /** A larger body takes over a millisecond to size, so it is sized off the event loop. */
    private static final int MAX_INLINE_BYTES = 256 << 10;

    /** What a waiting request takes beside its headers and body. */
    private static final int OVERHEAD_BYTES = 2048;

    private final Promise<Submission> result = Promise.promise();

    /** Emptied if the request ends while it waits for the sizer, as the budget no longer covers it. */
    private final AtomicReference<InputStream> unsized = new AtomicReference<>(InputStream.nullInputStream());

    private final Proxy proxy;
    private final HttpServerRequest client;
    private final Body body;

    Intake(Proxy proxy, HttpServerRequest client, Body body) {
        this.proxy = proxy;
        this.client = client;
        this.body = body;
    }

    /** Fails with a {@link Refusal.Raised}, or a {@link BadInputException}. */
    Future<Submission> read(Route route) {
        String declared = client.getHeader(HttpHeaders.CONTENT_LENGTH);
        long headerBytes = client.headers().entries().stream()
                .mapToLong(
                        header -> header.getKey().length() + header.getValue().length())
                .sum();
        if (declared != null && Long.parseLong(declared) > proxy.settings().maxBodyBytes()) {
            refuseAsTooLarge();
        } else if (!body.charge(OVERHEAD_BYTES + headerBytes)) {
            refuseForMemory();
        } else {
            if (client.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true)) {
                client.response().writeContinue();
            }
            client.handler(this::onPart).endHandler(received -> onEnd(route));
        }
        return result.future();
    }

    /** The rest of the body is thrown away as it comes. */
    void abandon() {
        result.tryFail("abandoned");
        unsized.set(InputStream.nullInputStream());
    }

    private void onPart(Buffer part) {
        if (result.future().isComplete()) {
            return;
        }
        if (body.length() + part.length() > proxy.settings().maxBodyBytes()) {
            refuseAsTooLarge();
        } else if (!body.append(part)) {
            refuseForMemory();
        }
    }

    private void refuseAsTooLarge() {
        result.tryFail(new Refusal(
                        Outcome.TOO_LARGE,
                        413,
                        "The body is over the limit of " + proxy.settings().maxBodyBytes() + " bytes.")
                .raised());
    }

    private void refuseForMemory() {
        result.tryFail(
                new Refusal(Outcome.QUEUE_FULL, 429, "The router's memory for waiting requests is full.").raised());
    }

    private void onEnd(Route route) {
        if (result.future().isComplete()) {
            return;
        }
        unsized.set(body.open());
        Future<Sizing> sizing = body.length() > MAX_INLINE_BYTES
                ? proxy.sizer().executeBlocking(() -> size(route))
                : Future.succeededFuture(route).map(this::size);
        sizing.map(sized -> check(route, sized)).onSuccess(result::tryComplete).onFailure(result::tryFail);
    }

    private Sizing size(Route route) {
        return RequestSizer.size(route, unsized.getAndSet(InputStream.nullInputStream()));
    }

    private Submission check(Route route, Sizing sizing) {
        PoolView pool = proxy.pool().view();
        TrustSpec trust = pool.configuration().policy().getSpec().trust();
        if (!trust.routingFields()) {
            RoutingFields.firstIn(sizing, client.headers()).ifPresent(field -> {
                throw new BadInputException(
                        field + " steers the workers, and the policy does not trust clients with that. Leave it out.");
            });
        }
        if (!pool.knows(sizing.content().model())) {
            throw Refusal.of(Outcome.MODEL_NOT_FOUND).raised();
        }
        return new Submission(
                route,
                sizing,
                Headers.describe(sizing.toCore(proxy.scale().tokensPerByte(sizing)), client.headers(), trust));
    }
}
