package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.bidroute.e2e.Http;
import dev.bidroute.e2e.Trees;
import dev.bidroute.e2e.promises.Release;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** From the last release, with images built from its commit, to this checkout. */
class UpgradeTest {
    private static final String POOL =
            "mode: Simulated, workers: [{name: pool, profile: unit, maxBatchSize: 8, simulatedReplicas: 1}]";

    private static boolean isNew(JsonNode pod) {
        return pod.get("spec").findValuesAsText("image").stream()
                .allMatch(image -> image.endsWith(":" + Cluster.VERSION));
    }

    /** Every policy that a release has shipped or written, each under a name of its own. */
    private static void store(Space space) throws IOException {
        space.createQuota("none", "pods=0");
        int count = 0;
        for (Release release : Release.all()) {
            for (JsonNode policy : release.policies()) {
                ((ObjectNode) policy).putObject("metadata").put("name", "stored-" + count++);
                space.apply(policy.toString()).output();
            }
        }
    }

    private static List<String> stored(Space space) {
        return space.kubectl("get", "routingpolicies", "--output=json")
                .json()
                .get("items")
                .valueStream()
                .flatMap(policy -> Trees.leaves(
                        policy.at("/metadata/name").asText() + policy.at("/metadata/generation"), policy.get("spec"))
                        .stream())
                .toList();
    }

    private static String guards() {
        return Cluster.kubectl("get", "validatingadmissionpolicies", "--output=name")
                .output();
    }

    @Test
    void noRequestIsLostAndOldSidecarsServeUntilTheirPodsAreReplaced() throws Exception {
        Cluster.installLastRelease();
        String guards = guards();
        try (Space standalone = new Space();
                Space sidecars = new Space();
                Space archive = new Space()) {
            store(archive);
            List<String> stored = stored(archive);
            standalone.apply(Space.policy("router: {replicas: 2}, " + POOL)).output();
            sidecars.apply(Space.policy("router: {placement: Sidecar}, " + POOL))
                    .output();
            List<String> old = List.of("old-0", "old-1");
            old.forEach(app -> sidecars.createApp(app).output());
            List<String> urls =
                    new ArrayList<>(old.stream().map(sidecars::awaitApp).toList());
            standalone.awaitRollout(Space.ROUTERS, 2);
            standalone.awaitReady("Serving");
            urls.add(standalone.serviceUrl("chat-router", 8080));
            Space.eventually(() -> assertThat(urls)
                    .allSatisfy(url ->
                            assertThat(Http.complete(url, 1).join().body()).contains("data: [DONE]")));
            assertThat(standalone.pods("")).noneMatch(UpgradeTest::isNew);

            try (Traffic traffic = new Traffic(urls, 3)) {
                Cluster.upgrade();
                Space.eventually(
                        () -> assertThat(standalone.pods("")).hasSize(3).allMatch(UpgradeTest::isNew));
                sidecars.createApp("new").output();
                assertThat(Http.complete(sidecars.awaitApp("new"), 3).join().body())
                        .contains("data: [DONE]");
                assertThat(sidecars.pods(Space.ROUTERS))
                        .filteredOn(UpgradeTest::isNew)
                        .hasSize(1);
                traffic.awaitServed(30);
                assertThat(traffic.failures()).isEmpty();
            }

            // The old ones must still be able to elect a leader among themselves.
            String leader = sidecars.awaitLeader(old);
            sidecars.kubectl("delete", "pod", leader).output();
            assertThat(Http.complete(urls.get(1 - old.indexOf(leader)), 3)
                            .join()
                            .body())
                    .contains("data: [DONE]");
            Stream.of(standalone, sidecars).forEach(space -> space.awaitReady("Serving"));
            assertThat(stored(archive)).containsAll(stored).hasSizeGreaterThan(100);
            assertThat(guards()).as("The guard is a step of its own").isEqualTo(guards);
        } finally {
            Cluster.upgrade("--reset-then-reuse-values", "--set=secretGuard.enabled=true");
        }
        assertThat(guards()).isNotEmpty();
    }
}
