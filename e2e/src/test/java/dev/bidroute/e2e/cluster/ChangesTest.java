package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.function.Supplier;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Standalone routers under streaming load, while all around them changes. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class ChangesTest {
    private static final int BATCH_LIMIT = 4;
    private static final String WORKERS = "bidroute.dev/group=pool";

    @AutoClose
    private final Space space = new Space();

    @AutoClose
    private Traffic traffic;

    @BeforeAll
    void serve() {
        space.apply(Space.policy("mode: Simulated, workers: [{name: pool, profile: unit, maxBatchSize: " + BATCH_LIMIT
                        + ", simulatedReplicas: 2}]"))
                .output();
        space.awaitReady("Serving");
        space.kubectl("scale", "deployment/chat-router", "--replicas=2").output();
        space.awaitRollout(Space.ROUTERS, 2);
        String url = space.serviceUrl("chat-router", 8080);
        Space.eventually(() -> assertThat(Http.get(url + "/v1/models")).contains("stand-in"));
        traffic = new Traffic(List.of(url), 12);
    }

    @AfterEach
    void noRequestHasBeenLost() {
        if (traffic != null) {
            traffic.awaitServed(12);
            assertThat(traffic.failures()).isEmpty();
        }
    }

    @ParameterizedTest
    @Order(1)
    @ValueSource(strings = {Space.ROUTERS, WORKERS})
    void aRollingRestart(String selector) {
        List<String> before = space.podNames(selector);
        space.kubectl("rollout", "restart", "deployment", "--selector", selector)
                .output();

        Space.eventually(() -> assertThat(space.podNames(selector)).hasSize(2).doesNotContainAnyElementsOf(before));
    }

    @Test
    @Order(2)
    void aLeaderThatIsStoppedHandsOverBeforeItsLeaseCouldRunOut() {
        Supplier<String> holder =
                () -> space.kubectl("get", "lease/chat-leader-0", "--output=jsonpath={.spec.holderIdentity}")
                        .output()
                        .replaceFirst("@.*", "");
        Space.eventually(() -> assertThat(space.podNames(Space.ROUTERS)).contains(holder.get()));
        String leader = holder.get();

        space.kubectl("delete", "pod", leader, "--wait=false").output();

        await().atMost(Duration.ofSeconds(5)).until(() -> !List.of("", leader).contains(holder.get()));
    }

    @Test
    @Order(3)
    void scalingUpAndDownWhichTheOperatorDoesNotUndo() {
        for (int replicas : List.of(3, 1)) {
            Stream.of(Space.ROUTERS, WORKERS)
                    .forEach(selector -> space.kubectl(
                                    "scale", "deployment", "--selector", selector, "--replicas=" + replicas)
                            .output());
            Stream.of(Space.ROUTERS, WORKERS).forEach(selector -> space.awaitRollout(selector, replicas));
            space.awaitStatus("readyWorkers", replicas);
        }
    }

    @Test
    @Order(4)
    void aHelmUpgradeThatReplacesTheOperatorAndTheOnlyRouter() {
        List<String> before = space.podNames(Space.ROUTERS);

        Cluster.upgrade("--set=router.env[0].name=BIDROUTE_IDLE_TIMEOUT,router.env[0].value=80s");

        Space.eventually(
                () -> assertThat(space.podNames(Space.ROUTERS)).hasSize(1).doesNotContainAnyElementsOf(before));
    }

    @Test
    @Order(5)
    void anOperatorThatWasStoppedCatchesUpAndRepairsDrift() {
        Cluster.withoutOperator(() -> {
            space.patchPolicy("{'router': {'replicas': 2}}");
            space.kubectl("delete", "poddisruptionbudget/chat-router").output();
            traffic.awaitServed(12);
        });

        space.awaitStatus("readyRouters", 2);
        space.kubectl("get", "poddisruptionbudget/chat-router").output();
    }

    @Test
    @Order(6)
    void anOutageOfTheApiServer() throws IOException {
        space.awaitRollout(Space.ROUTERS, 2);

        Cluster.withoutApiServer(() -> {
            Instant leaseLongGone = Instant.now().plusSeconds(12);
            await().atMost(Cluster.PATIENCE).until(() -> Instant.now().isAfter(leaseLongGone));
            traffic.awaitServed(12);
        });

        space.patchPolicy("{'objective': {'ageing': 2}}");
        int generation = space.kubectl("get", "routingpolicy/chat", "--output=json")
                .json()
                .at("/metadata/generation")
                .asInt();
        space.awaitStatus("generationInForce", generation);
    }

    @Test
    @Order(7)
    void theWorkersServedWhatTheClientsGotAndNeverWentOverTheirLimit() throws Exception {
        Traffic ended = traffic;
        traffic = null;
        ended.close();
        space.kubectl("scale", "deployment", "--selector", WORKERS, "--replicas=0")
                .output();
        space.awaitRollout(WORKERS, 0);

        List<MatchResult> tallies = Pattern.compile("Served (\\d+) requests, at most (\\d+) at once")
                .matcher(space.logsOf("worker"))
                .results()
                .toList();

        assertThat(ended.failures()).isEmpty();
        assertThat(tallies.stream()
                        .mapToInt(tally -> Integer.parseInt(tally.group(1)))
                        .sum())
                .isEqualTo(ended.attempts().size());
        assertThat(tallies.stream()
                        .mapToInt(tally -> Integer.parseInt(tally.group(2)))
                        .max())
                .hasValue(BATCH_LIMIT);
    }
}
