package dev.bidroute.e2e.observe;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.dataformat.yaml.YAMLMapper;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Every query that we ship, on a real Prometheus that scrapes a loaded router. */
class PrometheusTest {
    private static final Path FILES = Command.ROOT.resolve("helm/files");

    @AutoClose
    private final LiveDemo demo = new LiveDemo();

    @TempDir
    Path directory;

    /** An alert's comparison would leave nothing while all is well, so it is cut off. */
    private static List<String> queries() throws IOException {
        YAMLMapper yaml = new YAMLMapper();
        return Stream.of(
                        yaml.readTree(FILES.resolve("grafana.json").toFile()).findValuesAsText("expr").stream(),
                        yaml.readTree(FILES.resolve("alerts.yaml").toFile()).findValuesAsText("expr").stream()
                                .map(alert -> alert.replaceFirst(" (>|==) [0-9.]+$", "")),
                        yaml
                                .readTree(Command.ROOT
                                        .resolve("examples/keda.yaml")
                                        .toFile())
                                .findValuesAsText("query")
                                .stream())
                .flatMap(some -> some)
                .map(query -> query.replace("$namespace", "default")
                        .replace("$policy", "chat")
                        .replace("$__rate_interval", "1m"))
                .toList();
    }

    @Test
    void theMetricsPassPromtoolAndEveryQueryFindsThem() throws IOException {
        Path config = Files.writeString(directory.resolve("prometheus.yaml"), """
                global: {scrape_interval: 1s}
                rule_files: ['%s']
                scrape_configs:
                  - {job_name: routers, static_configs: [{targets: ['%s'], labels: {namespace: default, policy: chat}}]}
                """.formatted(
                        FILES.resolve("alerts.yaml"), URI.create(demo.adminUrl).getAuthority()));
        try (Command prometheus = Command.start(
                "prometheus",
                "--config.file=" + config,
                "--storage.tsdb.path=" + directory.resolve("data"),
                "--web.listen-address=127.0.0.1:0")) {
            String url =
                    "http://" + prometheus.awaitPrinted("Listening on.* address=(127\\S+)\\s") + "/api/v1/query?query=";

            assertThat(queries()).hasSizeGreaterThan(15);
            for (String query : queries()) {
                await().atMost(Duration.ofMinutes(1))
                        .pollDelay(Duration.ZERO)
                        .untilAsserted(() -> assertThat(Http.json(url + URLEncoder.encode(query, UTF_8))
                                        .at("/data/result/0/value/1")
                                        .asText())
                                .as(query)
                                .matches("[-+.0-9e]+"));
            }
        }
        Command.startWithInput(Http.get(demo.adminUrl + "/metrics"), "promtool", "check", "metrics")
                .output();
    }
}
