package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Trees;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** A policy gives its author nothing that they did not have. */
class AccessTest {
    private static final String POLICY = Space.policy(
            "router: {replicas: 0}, security: {%s: keys}, workers: [{name: a, endpoints: ['http://127.0.0.1:8001']}]");

    @AutoClose
    private final Space space = new Space();

    private Command applyAs(String user, String yaml) {
        return space.kubectlWithInput(yaml, "apply", "--as=" + user, "--filename=-");
    }

    private void assertRefused(String yaml, String field) {
        Command apply = applyAs("author", yaml);
        assertThat(apply.exitCode()).as(yaml).isNotZero();
        assertThat(apply.err()).contains("spec.security." + field);
    }

    @Test
    void theBuiltInRolesCoverPolicies() {
        for (String role : List.of("view", "edit", "admin")) {
            space.kubectl("create", "rolebinding", role, "--clusterrole=" + role, "--user=" + role)
                    .output();
            Space.eventually(() ->
                    space.kubectl("get", "routingpolicies", "--as=" + role).output());
            Space.eventually(() -> assertThat(
                            space.kubectl("auth", "can-i", "create", "routingpolicies", "--as=" + role)
                                            .exitCode()
                                    == 0)
                    .isEqualTo(!role.equals("view")));
        }
    }

    @Test
    void onlyThoseWhoMayReadASecretCanNameItOrSendItElsewhereEvenWithNoOperator() throws IOException {
        space.kubectl("create", "role", "author", "--verb=*", "--resource=routingpolicies")
                .output();
        space.kubectl("create", "role", "keeper", "--verb=get", "--resource=secrets", "--resource-name=keys")
                .output();
        space.kubectl("create", "rolebinding", "author", "--role=author", "--user=author", "--user=keeper")
                .output();
        space.kubectl("create", "rolebinding", "keeper", "--role=keeper", "--user=keeper")
                .output();
        List<String> fields = new ArrayList<>();
        Trees.policySchema(Command.ROOT)
                .at("/properties/spec/properties/security/properties")
                .fieldNames()
                .forEachRemaining(fields::add);
        String keyed = POLICY.formatted("workerKeySecret");

        Cluster.withoutOperator(() -> {
            assertThat(fields).isNotEmpty().allSatisfy(field -> assertRefused(POLICY.formatted(field), field));
            applyAs("keeper", keyed).output();
            assertThat(applyAs("keeper", keyed.replace("keys", "others")).exitCode())
                    .isNotZero();
            assertRefused(keyed.replace("workerKeySecret: keys", ""), "workerKeySecret");
            assertRefused(keyed.replace("8001", "8002"), "workerKeySecret");
            assertRefused(keyed.replace("replicas: 0", "placement: Sidecar"), "workerKeySecret");
            applyAs("author", keyed.replace("router:", "objective: {ageing: 2}, router:"))
                    .output();
        });
    }

    /** The guard lets anyone delete a policy and make it again without its Secrets, while its sidecars run on. */
    @Test
    void aSidecarKeepsItsKeyFromThePodsOfAnotherPolicyAndItsOutdatedSecretsShow() {
        String keyless =
                Space.policy("router: {placement: Sidecar}, workers: [{name: a, selector: {matchLabels: {app: %s}}}]");
        String keyed = keyless.replace("router:", "security: {workerKeySecret: keys}, router:");
        space.kubectl("create", "secret", "generic", "keys", "--from-literal=key=for-workers")
                .output();
        space.createWorker("pod").output();
        space.apply(keyed.formatted("vllm").replace("keys}", "keys, workerCaSecret: chat-peer-certificate}"))
                .output();
        space.createApp("app").output();
        space.awaitApp("app");

        space.kubectl("delete", "routingpolicy/chat", "--cascade=foreground").output();
        Space.eventually(() -> assertThat(workersOfTheSidecar()).isEmpty());
        space.kubectl("label", "--overwrite", "pod/pod", "app=other").output();
        space.apply(keyless.formatted("other")).output();

        Space.eventually(() -> assertThat(space.kubectl(
                                "get",
                                "endpointslices",
                                "--selector=bidroute.dev/group=a",
                                "--output=jsonpath={..targetRef.name}")
                        .output())
                .isEqualTo("pod"));
        Space.eventually(
                () -> assertThat(space.routerStatus("app").at("/policy/error").asText())
                        .contains("no longer names keys"));
        await().during(Duration.ofSeconds(3))
                .untilAsserted(() -> assertThat(workersOfTheSidecar()).isEmpty());

        space.apply(keyed.formatted("other")).output();
        Space.eventually(() -> assertThat(workersOfTheSidecar()).hasSize(1));
        Space.eventually(() -> assertThat(space.awaitReady("Degraded"))
                .contains("Pod app still uses the Secret chat-peer-certificate as spec.security.workerCaSecret"));
    }

    private JsonNode workersOfTheSidecar() {
        return space.routerStatus("app").get("workers");
    }
}
