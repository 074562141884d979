package dev.bidroute.e2e.vllm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** The packaged router, in front of real engines. */
final class Router implements AutoCloseable {
    private static final AtomicInteger PORTS = new AtomicInteger(9000);

    final Endpoint api = new Endpoint("http://127.0.0.1:" + PORTS.incrementAndGet(), Vllm.KEY);
    final Endpoint admin = new Endpoint("http://127.0.0.1:" + PORTS.incrementAndGet(), "");
    private final Command process;

    /** Starts it with these settings, such as {@code BIDROUTE_STALL_TIMEOUT=2s}, and these groups in YAML. */
    Router(List<String> settings, String... groups) {
        String policy = """
                apiVersion: bidroute.dev/v1alpha1
                kind: RoutingPolicy
                metadata: {name: real}
                spec: {recording: {maxRequests: 100}, workers: %s}
                """.formatted(List.of(groups));
        List<String> words = new ArrayList<>(List.of("env"));
        words.addAll(settings);
        words.addAll(List.of(
                "./bidroute",
                "serve",
                "--policy",
                fileOf(policy),
                "--port",
                portOf(api),
                "--admin-port",
                portOf(admin)));
        process = Command.start(words.toArray(String[]::new));
        await().atMost(Duration.ofMinutes(2))
                .failFast(
                        () -> assertThat(process.isAlive()).as(process::printed).isTrue())
                .ignoreExceptions()
                .until(() -> admin.get("/readyz").status() == 200);
    }

    /** One that has the engines' key, and wants the same of its clients. */
    static Router keyed(Vllm... engines) {
        String file = fileOf(Vllm.KEY);
        return new Router(
                List.of("BIDROUTE_WORKER_KEY_FILE=" + file, "BIDROUTE_CLIENT_KEYS_FILE=" + file),
                group("all", "maxBatchSize: 8", engines));
    }

    static String group(String name, String more, Vllm... engines) {
        List<String> urls =
                Stream.of(engines).map(engine -> "'" + engine.api.url() + "'").toList();
        return "{name: " + name + ", endpoints: " + urls + ", " + more + "}";
    }

    private static String portOf(Endpoint endpoint) {
        return String.valueOf(URI.create(endpoint.url()).getPort());
    }

    private static String fileOf(String text) {
        try {
            Path file = Files.writeString(Files.createTempFile("bidroute", ".txt"), text);
            file.toFile().deleteOnExit();
            return file.toString();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    JsonNode status(String pointer) {
        return admin.get("/status").json().at(pointer);
    }

    void awaitStatus(String pointer, Object expected) {
        await().atMost(Duration.ofMinutes(1))
                .untilAsserted(() -> assertThat(status(pointer).asText()).isEqualTo(String.valueOf(expected)));
    }

    /** How many requests have ended in this way. */
    double count(String outcome) {
        return Http.metric(admin.url(), "bidroute_requests_total", "outcome=\"" + outcome + "\"");
    }

    @Override
    public void close() {
        process.close();
        process.saveLog("router-" + portOf(api));
    }
}
