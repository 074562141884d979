package dev.bidroute.e2e.observe;

import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;

/** {@code ./bidroute demo --keep-running}, which is a router under load. */
final class LiveDemo implements AutoCloseable {
    final Command command = Command.start("./bidroute", "demo", "--keep-running", "--duration=30s");
    final String adminUrl = command.awaitPrinted("Dashboard: (http\\S+)/\\s");
    final Path policy = Path.of(command.awaitPrinted("Policy: +(\\S+)\\s"));

    void edit(UnaryOperator<String> change) throws IOException {
        Files.writeString(policy, change.apply(Files.readString(policy)));
    }

    void awaitStatus(Predicate<JsonNode> condition) {
        await().atMost(Duration.ofMinutes(2)).until(() -> condition.test(Http.json(adminUrl + "/status")));
    }

    @Override
    public void close() {
        command.sigterm();
        command.exitCode();
    }
}
