package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** Two replicas, installed with values that have been set to null. */
class OperatorTest {
    private static final String LEASE = "lease/bidroute-operator";

    @AutoClose
    private final Space space = new Space();

    private int generation = 1;

    @AfterEach
    void restore() {
        Cluster.helm("upgrade", "bidroute", "./helm", "--wait", "--reset-values");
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

    @Test
    void theOtherTakesOverFromOneThatGoesAndOneThatLosesItsLeaseStops() {
        Cluster.helm(
                "upgrade",
                "bidroute",
                "./helm",
                "--wait",
                "--set=operator.replicas=2,router.env=null,image.pullSecrets=null,worker=null,monitoring.labels=null");
        Space.eventually(() -> assertThat(replicas()).hasSize(2).contains(holder()));
        space.apply(Space.policy(
                        "router: {placement: Sidecar}, mode: Simulated, workers: [{name: a, simulatedReplicas: 1}]"))
                .output();
        space.awaitCondition("Applied");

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
