package dev.bidroute.e2e.observe;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import dev.bidroute.e2e.Trees;
import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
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

    /** RulesTest holds the alerts to what they should say. */
    private static List<String> queries() throws IOException {
        return Stream.concat(
                        Trees.documents(FILES.resolve("grafana.json")).get(0).findValuesAsText("expr").stream(),
                        Stream.of(RulesTest.kedaQuery()))
                .map(query -> query.replace("$namespace", "default")
                        .replace("$policy", "chat")
                        .replace("$__rate_interval", "1m"))
                .toList();
    }

    /** Each metric that an alert reads of a router, with the labels that it picks. */
    private static List<String> alertSelectors() throws IOException {
        return Pattern.compile("bidroute_(?!operator)\\w+(\\{.*?})?")
                .matcher(Files.readString(FILES.resolve("alerts.yaml")))
                .results()
                .map(MatchResult::group)
                .toList();
    }

    @Test
    void theMetricsPassPromtoolAndEveryQueryFindsThem() throws IOException {
        demo.edit(policy -> policy.replace("\nspec:\n", "\nspec:\n  tenants: [{name: default}]\n"));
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

            List<String> queries =
                    Stream.concat(queries().stream(), alertSelectors().stream()).toList();
            assertThat(queries).hasSizeGreaterThan(20);
            for (String query : queries) {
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
