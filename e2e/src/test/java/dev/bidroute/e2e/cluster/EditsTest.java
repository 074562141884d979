package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import dev.bidroute.e2e.Trees;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Each field of the spec is changed in turn, under load. */
class EditsTest {
    /** After a change to one of these, a client has to send something else, or send it elsewhere. */
    private static final Set<String> FOR_OTHER_REQUESTS =
            Set.of(".router.placement", ".router.port", ".security.clientKeysSecret", ".security.tlsSecret");

    private static final String POOL = """
            apiVersion: inference.networking.k8s.io/v1
            kind: InferencePool
            metadata: {name: vllm}
            spec: {selector: {matchLabels: {app: vllm}}, targetPorts: [{number: 8000}]}
            """;

    @AutoClose
    private final Space space = new Space();

    private final Set<String> changed = new TreeSet<>();
    private JsonNode policy;

    @AutoClose
    private Traffic traffic;

    @BeforeEach
    void serve() {
        space.createWorker("vllm-0").output();
        space.kubectl("label", "pod/vllm-0", "tier=gpu").output();
        space.kubectl("create", "secret", "generic", "keys", "--from-literal=key=for-the-test")
                .output();
        space.apply(POOL).output();
        space.apply(Space.policy("workers: [{name: pool, selector: {matchLabels: {app: vllm}}}]"))
                .output();
        space.awaitReady("Serving");
        String url = space.serviceUrl("chat-router", 8080);
        Space.eventually(() -> assertThat(Http.get(url + "/v1/models")).contains("stand-in"));
        policy = space.kubectl("get", "routingpolicy/chat", "--output=json").json();
        traffic = new Traffic(List.of(url), 3);
    }

    @Test
    void withTheOperator() throws IOException {
        editEachField(this::awaitRollout);

        assertThat(Trees.fields("", Trees.policySchema(Command.ROOT).at("/properties/spec"))
                        .keySet())
                .filteredOn(field -> changed.stream().noneMatch(path -> (path + ".").startsWith(field + ".")))
                .containsExactlyInAnyOrderElementsOf(FOR_OTHER_REQUESTS);
        Command status = space.kubectl(
                "get",
                "--raw=/api/v1/namespaces/" + space.name + "/pods/" + routers().get(0) + ":9190/proxy/status");
        assertThat(status.exitCode()).as("/status without the key").isNotZero();
    }

    @Test
    void withoutTheOperatorAndWhenItCatchesUp() {
        Cluster.withoutOperator(() -> editEachField(() -> {}));

        awaitRollout();
        traffic.awaitServed(3);
        assertThat(traffic.failures()).isEmpty();
    }

    private void editEachField(Runnable afterNewPods) {
        String router = routers().get(0);
        String workerUrl =
                "http://" + space.pods("app=vllm").get(0).at("/status/podIP").asText() + ":8000";
        for (String edit : edits()) {
            apply(edit.replace("+ ", "").replace("WORKER_URL", workerUrl));
            if (edit.startsWith("+")) {
                afterNewPods.run();
            } else {
                Space.eventually(() -> assertThat(space.routerStatus(router)
                                .at("/policy/generation")
                                .asInt())
                        .as(edit)
                        .isEqualTo(generation()));
            }
            traffic.awaitServed(1);
            assertThat(traffic.failures()).as(edit).isEmpty();
        }
    }

    private void apply(String edit) {
        String[] placeAndValue = edit.split(" ", 2);
        String operation = placeAndValue[0].endsWith("/0") ? "replace" : "add";
        List<String> before = Trees.leaves("", policy.get("spec"));
        policy = space.kubectl(
                        "patch",
                        "routingpolicy/chat",
                        "--type=json",
                        "--output=json",
                        "--patch=- {op: %s, path: /spec/%s, value: %s}"
                                .formatted(operation, placeAndValue[0], placeAndValue[1]))
                .json();
        Trees.leaves("", policy.get("spec")).stream()
                .filter(leaf -> !before.contains(leaf))
                .forEach(leaf -> changed.add(Trees.pathOf(leaf)));
    }

    private void awaitRollout() {
        space.awaitStatus("observedGeneration", generation());
        space.kubectl("rollout", "status", "deployment", "--timeout=3m").output();
        space.awaitStatus("generationInForce", generation());
    }

    private int generation() {
        return policy.at("/metadata/generation").asInt();
    }

    private List<String> routers() {
        return space.pods("bidroute.dev/router-of=chat").stream()
                .filter(pod -> pod.at("/metadata/deletionTimestamp").isMissingNode())
                .map(pod -> pod.at("/metadata/name").asText())
                .toList();
    }

    private static List<String> edits() {
        try {
            return Files.readAllLines(Command.ROOT.resolve("e2e/src/test/resources/edits.txt")).stream()
                    .filter(line -> !line.startsWith("#"))
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
