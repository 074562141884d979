package dev.bidroute.e2e.observe;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/**
 * A new user's path from the live demo to a tuned policy, with each page drawn by Chromium. Screenshots go to
 * e2e/target.
 */
class DashboardTest {
    @AutoClose
    private final LiveDemo demo = new LiveDemo();

    @TempDir
    Path directory;

    /** The document once its scripts have run. No name resolves, so nothing can be loaded from outside. */
    private String draw(String url, String name) {
        return Command.start(
                        "chromium",
                        "--headless",
                        "--no-sandbox",
                        "--disable-gpu",
                        "--disable-background-networking",
                        "--disable-component-update",
                        "--no-proxy-server",
                        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                        "--user-data-dir=" + directory.resolve(name),
                        "--hide-scrollbars",
                        "--window-size=1360,1250",
                        "--virtual-time-budget=2500",
                        "--screenshot=" + Command.ROOT.resolve("e2e/target/" + name + ".png"),
                        "--dump-dom",
                        url)
                .output();
    }

    @Test
    void showsAPeakAndAChangeOfWeightsAndItsTraceCanBeTuned() throws IOException {
        demo.awaitStatus(status -> status.get("queued").asInt() > 10);
        demo.awaitStatus(status -> status.get("queued").asInt() == 0);
        demo.edit("endToEnd: 1", "endToEnd: 20");
        demo.awaitStatus(status -> status.at("/policy/weights/endToEnd").asInt() == 20
                && status.get("queued").asInt() > 20);

        assertThat(draw(demo.adminUrl + "/", "dashboard"))
                .contains(
                        "endToEnd 20",
                        "data-policy-changes=\"1\"",
                        "GPU time is the bottleneck",
                        "Batches were at their useful size, and ",
                        "2 of 2")
                .doesNotContain("does not answer");

        demo.edit("ageing: 1", "'<img src=x>': 1");
        demo.awaitStatus(status -> status.at("/policy/error").isTextual());
        assertThat(draw(demo.adminUrl + "/", "dashboard-error"))
                .contains("&lt;img src=x&gt;")
                .doesNotContain("<img");

        Files.writeString(directory.resolve("trace.jsonl"), Http.get(demo.adminUrl + "/trace"));
        Files.writeString(directory.resolve("measured.yaml"), Http.get(demo.adminUrl + "/profile"));
        String tune = Command.ROOT
                .resolve(demo.command.awaitPrinted("(\\./bidroute tune .*)\\R"))
                .toString();
        assertThat(Command.start("sh", "-c", "cd \"$0\" && " + tune, directory.toString())
                        .output())
                .contains("kubectl patch routingpolicy demo");
        assertThat(draw(directory.resolve("tuned.html").toUri().toString(), "report"))
                .contains(">Who pays: by prompt size<", ">Prices under current<", "<td>RoundRobin</td>");
    }
}
