package dev.bidroute.e2e.vllm;

import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** One real engine, with eight slots, that serves the model "tiny". It takes 3 GB and up to a minute to start. */
final class Vllm implements AutoCloseable {
    static final Path HOME =
            Path.of(requireNonNull(System.getenv("BIDROUTE_VLLM"), "Run these tests with e2e/vllm/run"));
    static final String KEY = "engine-key";
    private static final String FLAGS = "--served-model-name tiny --host 127.0.0.1 --dtype float32 --enforce-eager"
            + " --max-num-seqs 8 --kv-cache-memory-bytes 128M --shutdown-timeout 30";

    final Endpoint api;
    private final int port;
    private final List<String> words = new ArrayList<>(List.of("env"));
    private Command process;

    /** Starts it. The settings and the flags are separated by spaces. */
    Vllm(int port, String settings, String flags) {
        this("model", port, settings, flags);
    }

    /** The same, with another of the models that e2e/vllm/make_model.py writes. */
    Vllm(String folder, int port, String settings, String flags) {
        this.port = port;
        this.api = new Endpoint("http://127.0.0.1:" + port, KEY);
        words.addAll(wordsOf(settings));
        words.addAll(List.of(program("vllm"), "serve", HOME.resolve(folder).toString()));
        words.addAll(wordsOf(FLAGS + " --port " + port + " " + flags));
        start();
    }

    private static List<String> wordsOf(String text) {
        return Stream.of(text.split(" ")).filter(word -> !word.isEmpty()).toList();
    }

    static String program(String name) {
        return HOME.resolve("bin").resolve(name).toString();
    }

    private void start() {
        process = Command.start(words.toArray(String[]::new));
    }

    void awaitHealth() {
        await().atMost(Duration.ofMinutes(5))
                .pollInterval(Duration.ofMillis(500))
                .failFast(
                        () -> assertThat(process.isAlive()).as(process::printed).isTrue())
                .ignoreExceptions()
                .until(() -> api.get("/health").status() == 200);
    }

    /** As Kubernetes would do it. */
    void restart() {
        process.sigterm();
        process.exitCode();
        close();
        start();
        awaitHealth();
    }

    double metric(String name, String... labels) {
        return Http.metric(api.url(), name, labels);
    }

    @Override
    public void close() {
        process.close();
        process.exitCode();
        process.saveLog("vllm-" + port);
    }
}
