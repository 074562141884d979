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
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;

/** Sends a router's books to its peers. */
final class PeerClient {
    private static final int CONNECT_TIMEOUT_MILLIS = 1000;
    private static final long ANSWER_TIMEOUT_MILLIS = 2000;
    private static final int SILENCES_TO_GIVE_UP = 3;
    private static final int MAX_REPLY_BYTES = 1 << 20;

    private final Set<Destination> checking = new HashSet<>();
    private final Map<Destination, Integer> silences = new WeakHashMap<>();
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

    /** Asks after a peer that has this router's requests, since one whose node has died breaks no connection. */
    void checkOn(Destination peer, Books own) {
        if (checking.add(peer)) {
            ask(peer.address(), Json.encodeToBuffer(own)).onComplete(answer -> {
                checking.remove(peer);
                if (answer.succeeded()) {
                    silences.remove(peer);
                }
                peer.vitals()
                        .setUnresponsive(
                                answer.failed() && silences.merge(peer, 1, Integer::sum) >= SILENCES_TO_GIVE_UP);
            });
        }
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
