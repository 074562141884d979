package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.peers.Books;
import dev.bidroute.router.peers.Leadership;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.security.Credentials;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.json.Json;

/** The peer port's first look at a request. Only a router of the same policy has the token. */
public record PeerDoor(Credentials credentials, Leadership leadership) {
    private static final int MAX_BOOKS_BYTES = 1 << 20;

    /** True if it has dealt with the request, and false if that is one that a peer has passed on. */
    boolean handles(HttpServerRequest request) {
        if (!credentials.admitsPeer(request.headers())) {

            // While a new token spreads, the peer should try again, and not tell its client that its key is wrong.
            request.response().putHeader(Headers.PEER_HANDED_OVER, "true");
            new Refusal(Outcome.UNAUTHORIZED, 401, "This port is for the policy's own routers.")
                    .send(request.response());
            return true;
        }
        if (!Leadership.PATH.equals(request.path())) {
            return false;
        }
        String length =
                requireNonNullElse(request.getHeader(HttpHeaders.CONTENT_LENGTH), String.valueOf(Long.MAX_VALUE));
        (Long.parseLong(length) <= MAX_BOOKS_BYTES ? request.body() : Future.<Buffer>failedFuture("too long"))
                .compose(body -> leadership.answer(Json.decodeValue(body, Books.class)))
                .onSuccess(books -> request.response().end(Json.encodeToBuffer(books)))
                .onFailure(cause -> request.response().setStatusCode(400).end());
        return true;
    }
}
