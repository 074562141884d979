package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.crds.discovery.PodEndpoint;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.router.policy.Configuration;
import dev.bidroute.router.rig.FakeWorker;
import dev.bidroute.router.rig.Rig;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A router holds the workers' key from a Secret that its policy no longer names. */
class DisownedKeyTest {
    private static final String NAMED = "security: {workerKeySecret: keys}";
    private static final String RENAMED = "security: {workerKeySecret: another}";
    private static final String VLLM = "selector: {matchLabels: {app: vllm}}";
    private static final String OTHERS = "selector: {matchLabels: {app: other}}";

    @AutoClose
    private final Rig rig = new Rig();

    private final FakeWorker own = rig.worker.answering();
    private final FakeWorker elsewhere = rig.anotherWorker().answering();

    @BeforeEach
    void mountTheKey(@TempDir Path directory) throws IOException {
        rig.with(
                        "worker-key-file",
                        Files.writeString(directory.resolve("key"), "secret").toString())
                .with("worker-key-secret", "keys");
    }

    /** A policy, and the pod that the operator has listed for it. */
    private static Configuration inCluster(String spec, String source, FakeWorker pod) {
        String yaml = """
                apiVersion: bidroute.dev/v1alpha1
                kind: RoutingPolicy
                metadata: {name: test}
                spec: {workers: [{name: pool, %s}], %s}
                """.formatted(source, spec);
        PodEndpoint listed =
                new PodEndpoint("pool", "127.0.0.1", URI.create(pod.url()).getPort(), true, "pod", "node");
        return new Configuration(PolicyFile.parse("test", yaml), true, List.of(listed), Set.of(), null);
    }

    private void assertKeepsToItsOwnWorker() {
        Rig.until(() -> rig.status().at("/policy/error").asText().contains("no longer names keys"));
        assertThat(rig.status().get("workers").findValuesAsText("url")).containsExactly(own.url());
        assertThat(rig.stream("a").text()).isEqualTo(own.url());
    }

    @ParameterizedTest
    @ValueSource(strings = {"", RENAMED})
    void itDoesNotGoToOtherEndpoints(String security) {
        rig.start(Rig.policy(NAMED, "", own));

        rig.write(Rig.policy(security, "", elsewhere));

        assertKeepsToItsOwnWorker();
    }

    @ParameterizedTest
    @ValueSource(strings = {OTHERS, VLLM + ", port: 8001", "inferencePoolRef: {name: other}"})
    void itDoesNotGoToOtherPods(String source) {
        rig.start(inCluster(NAMED, VLLM, own)).accept(inCluster("", source, elsewhere));

        assertKeepsToItsOwnWorker();
    }

    @Test
    void itDoesNotGoToStandIns() {
        rig.start(inCluster(NAMED, VLLM, own)).accept(inCluster("mode: Simulated", VLLM, elsewhere));

        assertKeepsToItsOwnWorker();
    }

    @Test
    void itGoesToNewPodsOfTheSameSelector() {
        rig.start(inCluster(NAMED, VLLM, own)).accept(inCluster(RENAMED, VLLM, elsewhere));

        rig.awaitStatus("/workers/0/url", elsewhere.url());
        assertThat(rig.stream("a").text()).isEqualTo(elsewhere.url());
    }

    @Test
    void afterOtherPodsWereSelectedNoneIsTakenOnUntilItsSecretIsNamedAgain() {
        Consumer<Configuration> edit = rig.start(inCluster(NAMED, VLLM, own));

        edit.accept(inCluster(RENAMED, OTHERS, elsewhere));
        edit.accept(inCluster(RENAMED, VLLM, elsewhere));
        assertKeepsToItsOwnWorker();

        own.healthStatus = 503;
        Rig.until(() -> rig.status().get("workers").isEmpty());

        edit.accept(inCluster(NAMED, OTHERS, elsewhere));
        rig.awaitStatus("/workers/0/healthy", true);
        assertThat(rig.stream("a").text()).isEqualTo(elsewhere.url());
    }
}
