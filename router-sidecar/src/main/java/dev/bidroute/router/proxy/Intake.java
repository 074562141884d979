package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.v1alpha1.TrustSpec;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.RequestSizer;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.protocol.RoutingFields;
import dev.bidroute.router.protocol.Sizing;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpVersion;
import java.io.InputStream;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;

/** Reads a request's body within the limits, and decides whether the request may go on. */
final class Intake {
    /** A larger body takes over a millisecond to size, so it is sized off the event loop. */
    private static final int MAX_INLINE_BYTES = 256 << 10;

    /** What a waiting request takes beside its headers and body. */
    private static final int OVERHEAD_BYTES = 2048;

    private final Promise<Submission> result = Promise.promise();

    /** Emptied if the request ends while it waits for the sizer, as the budget no longer covers it. */
    private final AtomicReference<InputStream> unsized = new AtomicReference<>(InputStream.nullInputStream());

    private final Exchange exchange;
    private final Proxy proxy;
    private final HttpServerRequest client;
    private final Body body;

    Intake(Exchange exchange) {
        this.exchange = exchange;
        this.proxy = exchange.proxy;
        this.client = exchange.client;
        this.body = exchange.body;
    }

    /**
     * Fails with a {@link Refusal.Raised}, or a {@link BadInputException}.
     *
     * @param subject what the request's path names
     */
    Future<Submission> read(Route route, String subject) {
        String declared = client.getHeader(HttpHeaders.CONTENT_LENGTH);
        long headerBytes = client.headers().entries().stream()
                .mapToLong(
                        header -> header.getKey().length() + header.getValue().length())
                .sum();
        Optional<Refusal> unreadable = Headers.unreadableEncoding(client.headers());
        if (unreadable.isPresent()) {
            result.fail(unreadable.get().raised());
        } else if (declared != null
                && Long.parseLong(declared) > proxy.settings().maxBodyBytes()) {
            refuseAsTooLarge();
        } else if (route.isQueued() && !body.charge(OVERHEAD_BYTES + headerBytes)) {
            refuseForMemory();
        } else {
            if (client.headers().contains(HttpHeaders.EXPECT, HttpHeaders.CONTINUE, true)
                    && client.version() != HttpVersion.HTTP_1_0) {
                client.response().writeContinue();
            }
            client.handler(this::onPart).endHandler(received -> onEnd(route, subject));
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

    private void onEnd(Route route, String subject) {
        if (result.future().isComplete()) {
            return;
        }
        unsized.set(body.open());
        String contentType = client.getHeader(HttpHeaders.CONTENT_TYPE);
        Supplier<Sizing> size =
                () -> RequestSizer.size(route, contentType, unsized.getAndSet(InputStream.nullInputStream()));
        Future<Sizing> sized = body.length() > MAX_INLINE_BYTES
                ? proxy.sizer().executeBlocking(size::get)
                : Future.succeededFuture().map(now -> size.get());
        sized.compose(this::check)
                .compose(sizing -> holderOf(route == Route.STORED_RESPONSE ? subject : sizing.storedId())
                        .map(holder -> submission(route, sizing, holder)))
                .onSuccess(result::tryComplete)
                .onFailure(result::tryFail);
    }

    private TrustSpec trust() {
        return proxy.pool().view().configuration().policy().getSpec().trust();
    }

    /** A model that no worker listed a moment ago may just have been loaded, so they are asked before it is denied. */
    private Future<Sizing> check(Sizing sizing) {
        if (!trust().routingFields()) {
            RoutingFields.firstIn(sizing, client.headers()).ifPresent(field -> {
                throw new BadInputException(
                        field + " steers the workers, and the policy does not trust clients with that. Leave it out.");
            });
        }
        String model = sizing.content().model();
        return proxy.pool().view().mightServe(model)
                ? Future.succeededFuture(sizing)
                : exchange.after(proxy.pool().relist())
                        .compose(listed -> proxy.pool().view().mightServe(model)
                                ? Future.succeededFuture(sizing)
                                : Future.failedFuture(
                                        Refusal.of(Outcome.MODEL_NOT_FOUND).raised()));
    }

    private Future<Holders.Holder> holderOf(String storedId) {
        return storedId.isEmpty()
                ? Future.succeededFuture(Holders.Holder.NONE)
                : proxy.holders().find(storedId, exchange);
    }

    private Submission submission(Route route, Sizing sizing, Holders.Holder holder) {
        long clientHash = Headers.clientOf(client.headers(), exchange.clientAddress());
        double tokensPerByte = proxy.scale().tokensPerByte(clientHash, sizing);
        Request request = sizing.toCore(
                tokensPerByte,
                holder.tokens(),
                proxy.pool().view().longestContextTokens(sizing.content().model()));
        return new Submission(
                route,
                sizing,
                Headers.describe(request, client.headers(), trust()),
                new Reach(holder.url(), sizing.contextTokens(tokensPerByte), Set.of(), Set.of(), Set.of()),
                clientHash);
    }
}
