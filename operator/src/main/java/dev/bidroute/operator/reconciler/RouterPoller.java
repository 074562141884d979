package dev.bidroute.operator.reconciler;

import dev.bidroute.operator.model.Containers;
import dev.bidroute.operator.model.RouterReport;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.Pod;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jboss.logging.Logger;

/** Asks routers for their status. They hold no right to write it themselves. */
final class RouterPoller {
    private static final Logger LOG = Logger.getLogger(RouterPoller.class);
    private static final Duration TIMEOUT = Duration.ofSeconds(3);
    private static final int MAX_REPLY_BYTES = 4 << 20;

    private final HttpClient client;

    RouterPoller(Vertx vertx) {
        this.client = vertx.createHttpClient(new HttpClientOptions().setConnectTimeout((int) TIMEOUT.toMillis()));
    }

    /** Asks all at once, and leaves out those that do not answer in time. */
    Map<String, RouterReport> poll(List<Pod> pods, String key) {
        Map<String, CompletableFuture<Optional<RouterReport>>> replies = new TreeMap<>();
        pods.forEach(pod ->
                adminPort(pod).ifPresent(port -> replies.put(pod.getMetadata().getName(), ask(pod, port, key))));
        Map<String, RouterReport> byPod = new TreeMap<>();
        replies.forEach((name, reply) -> reply.join().ifPresent(report -> byPod.put(name, report)));
        return byPod;
    }

    private static Optional<Integer> adminPort(Pod pod) {
        return Containers.allIn(pod.getSpec())
                .flatMap(container -> container.getPorts().stream())
                .filter(port -> Containers.ADMIN_PORT.equals(port.getName())
                        && pod.getStatus().getPodIP() != null)
                .map(ContainerPort::getContainerPort)
                .findAny();
    }

    private CompletableFuture<Optional<RouterReport>> ask(Pod pod, int port, String key) {
        return client.request(HttpMethod.GET, port, pod.getStatus().getPodIP(), "/status")
                .compose(request -> request.putHeader("Authorization", "Bearer " + key)
                        .putHeader("Host", "router")
                        .send()
                        .compose(RouterPoller::body)
                        .timeout(TIMEOUT.toMillis(), TimeUnit.MILLISECONDS)
                        .onFailure(failure -> request.reset()))
                .map(body -> Optional.of(body.toJsonObject().mapTo(RouterReport.class)))
                .onFailure(failure -> LOG.debugf(
                        "No status from pod %s: %s", pod.getMetadata().getName(), failure))
                .toCompletionStage()
                .toCompletableFuture()
                .exceptionally(failure -> Optional.empty())
                .completeOnTimeout(Optional.empty(), 2 * TIMEOUT.toMillis(), TimeUnit.MILLISECONDS);
    }

    /** A router states its reply's length. */
    private static Future<Buffer> body(HttpClientResponse response) {
        boolean usable =
                response.statusCode() == 200 && Long.parseLong(response.getHeader("Content-Length")) <= MAX_REPLY_BYTES;
        return usable ? response.body() : Future.failedFuture("HTTP " + response.statusCode());
    }
}
