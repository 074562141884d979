package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.bidroute.e2e.Certificates;
import dev.bidroute.e2e.Command;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Two replicas, installed with values that have been set to null. */
class OperatorTest {
    private static final String LEASE = "lease/bidroute-operator";

    @AutoClose
    private final Space space = new Space();

    private int generation = 1;

    @AfterEach
    void restore() {
        Cluster.upgrade("--reset-values");
    }

    private static String holder() {
        return Cluster.kubectl("get", LEASE, "--output=jsonpath={.spec.holderIdentity}")
                .output();
    }

    private static List<String> replicas() {
        return List.of(Cluster.kubectl(
                        "get",
                        "pods",
                        "--selector=app.kubernetes.io/name=bidroute-operator",
                        "--output=jsonpath={.items[*].metadata.name}")
                .output()
                .split(" "));
    }

    private void assertReconciles() {
        space.patchPolicy("{'objective': {'ageing': " + ++generation + "}}");
        space.awaitStatus("observedGeneration", generation);
    }

    @BeforeEach
    void install() {
        Cluster.upgrade(
                "--set=operator.replicas=2,router.env=null,image.pullSecrets=null,worker=null,monitoring.labels=null");
        Space.eventually(() -> assertThat(replicas()).hasSize(2).contains(holder()));
        space.apply(Space.policy(
                        "router: {placement: Sidecar}, mode: Simulated, workers: [{name: a, simulatedReplicas: 1}]"))
                .output();
        space.awaitCondition("Applied");
    }

    @Test
    void noPodIsRefusedWhileTheWebhooksCertificateIsReplaced() {
        assumeTrue(Cluster.LOCAL_STATE != null, "Only the local cluster's pods can be asked for their certificates");
        space.kubectl("label", "namespace", space.name, "pod-security.kubernetes.io/enforce-")
                .output();
        Set<String> before = servedCertificates();
        assertThat(before).hasSize(1);

        Cluster.kubectl("patch", "secret/bidroute-webhook", "--type=merge", "--patch={\"data\": null}")
                .output();
        List<String> refusals = new ArrayList<>();
        Space.eventually(() -> {
            Set<String> served = servedCertificates();
            Command dryRun =
                    space.kubectl("run", "app", "--image=app", "--labels=bidroute.dev/policy=chat", "--dry-run=server");
            if (dryRun.exitCode() != 0) {
                refusals.add(dryRun.err());
            }
            assertThat(served).hasSize(1).isNotEqualTo(before);
        });

        assertThat(refusals).isEmpty();
    }

    private static Set<String> servedCertificates() {
        return replicas().stream()
                .map(pod -> Cluster.kubectl("get", "pod", pod, "--output=jsonpath={.status.podIP}")
                        .output())
                .map(address -> Certificates.servedAt(address + ":8443"))
                .collect(Collectors.toSet());
    }

    @Test
    void theOtherTakesOverFromOneThatGoesAndOneThatLosesItsLeaseStops() {
        String first = holder();
        Cluster.kubectl("delete", "pod", first).output();
        assertReconciles();
        assertThat(holder()).isNotEqualTo(first);
        Cluster.kubectl("rollout", "status", "deployment/bidroute-operator", "--timeout=3m")
                .output();

        String second = holder();
        String taken = "{\"spec\": {\"holderIdentity\": \"another\", \"renewTime\": \"%s\"}}"
                .formatted(
                        Instant.now().truncatedTo(ChronoUnit.SECONDS).toString().replace("Z", ".000000Z"));
        Cluster.kubectl("patch", LEASE, "--type=merge", "--patch=" + taken).output();
        Space.eventually(() -> assertThat(Cluster.kubectl("get", "pod", second, "--output=jsonpath={..restartCount}")
                        .output())
                .isEqualTo("1"));
        assertReconciles();
        Space.eventually(() -> space.createApp("app").output());
        assertThat(space.pods("bidroute.dev/policy=chat").toString()).contains("bidroute-router");
    }
}
