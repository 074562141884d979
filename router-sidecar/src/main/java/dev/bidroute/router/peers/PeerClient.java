package dev.bidroute.router.peers;

import dev.bidroute.router.protocol.Bodies;
import dev.bidroute.router.security.Credentials;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.WorkerAddress;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.json.Json;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Sends a router's books to its peers. */
final class PeerClient {
    private static final int CONNECT_TIMEOUT_MILLIS = 1000;
    private static final long ANSWER_TIMEOUT_MILLIS = 2000;
    private static final int MAX_REPLY_BYTES = 1 << 20;

    private final HttpClient client;
    private final Credentials credentials;

    PeerClient(Vertx vertx, Credentials credentials) {
        this.client = vertx.createHttpClient(new HttpClientOptions().setConnectTimeout(CONNECT_TIMEOUT_MILLIS));
        this.credentials = credentials;
    }

    /** The books of those that answer in time. It never fails. */
    Future<List<Books>> exchange(Books own, Collection<Destination> peers) {
        Buffer body = Json.encodeToBuffer(own);
        List<Future<Books>> answers =
                peers.stream().map(peer -> ask(peer.address(), body)).toList();
        return Future.join(answers)
                .otherwiseEmpty()
                .map(done -> answers.stream()
                        .filter(Future::succeeded)
                        .map(Future::result)
                        .toList());
    }

    private Future<Books> ask(WorkerAddress peer, Buffer body) {
        return client.request(peer.request(HttpMethod.POST, Leadership.PATH)).compose(request -> {
            credentials.signForPeer(
                    request.exceptionHandler(alsoFailsTheResponse -> {}).headers());
            return request.send(body)
                    .expecting(HttpResponseExpectation.SC_OK)
                    .compose(reply -> Bodies.upTo(MAX_REPLY_BYTES, reply))
                    .timeout(ANSWER_TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
                    .onFailure(failure -> request.reset())
                    .map(reply -> Json.decodeValue(reply, Books.class));
        });
    }
}
