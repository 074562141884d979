package dev.bidroute.e2e.cluster;

import static org.awaitility.Awaitility.await;

import dev.bidroute.e2e.Http;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Clients that stream without a pause, and never try a request twice. */
final class Traffic implements AutoCloseable {
    private static final Duration MAX_LIFE = Duration.ofMinutes(20);
    private static final int MAX_REQUESTS_PER_CLIENT = 5000;

    /**
     * One request.
     *
     * @param failure null if its stream was whole
     */
    record Attempt(String url, Instant sent, Instant ended, String failure) {}

    /** Every request carries it. It is no bearer token, which the API server's proxy would take as meant for itself. */
    static final String KEY = "for-the-test";

    static final String SILENTLY_CUT = "it ended as if it were whole";

    private final Queue<Attempt> attempts = new ConcurrentLinkedQueue<>();
    private final List<Thread> clients = new ArrayList<>();
    private final Set<String> urls = ConcurrentHashMap.newKeySet();
    private final Instant deadline = Instant.now().plus(MAX_LIFE);

    Traffic(List<String> baseUrls, int clientsEach) {
        urls.addAll(baseUrls);
        for (String url : baseUrls) {
            IntStream.range(0, clientsEach).forEach(index -> clients.add(new Thread(() -> run(url, 30 + 7 * index))));
        }
        clients.forEach(Thread::start);
    }

    private void run(String url, int tokens) {
        for (int count = 0;
                count < MAX_REQUESTS_PER_CLIENT
                        && urls.contains(url)
                        && Instant.now().isBefore(deadline);
                count++) {
            Instant sent = Instant.now();
            String failure = failureOf(url, tokens);
            attempts.add(new Attempt(url, sent, Instant.now(), failure));
            LockSupport.parkNanos(failure == null ? 0 : 200_000_000);
        }
    }

    private static String failureOf(String url, int tokens) {
        try {
            HttpResponse<Stream<String>> reply =
                    Http.complete(url, tokens, "x-api-key", KEY).join();
            List<String> lines = reply.body().filter(line -> !line.isEmpty()).toList();
            return reply.statusCode() != 200
                    ? reply.statusCode() + " " + lines
                    : lines.contains("data: [DONE]") ? null : SILENTLY_CUT;
        } catch (RuntimeException e) {
            return e.toString();
        }
    }

    List<Attempt> attempts() {
        return List.copyOf(attempts);
    }

    List<Attempt> failures() {
        return attempts.stream().filter(attempt -> attempt.failure() != null).toList();
    }

    /** Waits until this many requests, sent from now on, have been served. */
    void awaitServed(int count) {
        Instant now = Instant.now();
        await().atMost(Cluster.PATIENCE)
                .until(() -> attempts.stream()
                                .filter(attempt -> attempt.sent().isAfter(now) && attempt.failure() == null)
                                .count()
                        >= count);
    }

    @Override
    public void close() throws InterruptedException {
        urls.clear();
        for (Thread client : clients) {
            client.join(Cluster.PATIENCE.toMillis());
        }
    }
}
