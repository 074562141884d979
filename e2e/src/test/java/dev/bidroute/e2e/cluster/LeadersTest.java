package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.e2e.Http;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Three sidecars in front of one pool, under more load than it has slots for. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class LeadersTest {
    private static final int BATCH_LIMIT = 3;
    private static final List<String> APPS = List.of("app-0", "app-1", "app-2");

    @AutoClose
    private final Space space = new Space();

    @AutoClose
    private Traffic traffic;

    @BeforeAll
    void serve() {
        space.apply(Space.policy("mode: Simulated, router: {placement: Sidecar}, workers: [{name: pool, profile: unit,"
                        + " maxBatchSize: "
                        + BATCH_LIMIT + ", simulatedReplicas: 3}]"))
                .output();
        APPS.forEach(app -> space.createApp(app).output());
        space.kubectl("wait", "pods", "--all", "--for=condition=Ready", "--timeout=4m")
                .output();
        space.awaitStatus("readyWorkers", 3);
        space.awaitReady("Serving");
        traffic = new Traffic(APPS.stream().map(this::url).toList(), 6);
    }

    private String url(String app) {
        return space.podUrl(app, 7000);
    }

    private List<String> leaders() {
        return APPS.stream()
                .filter(app -> !Http.json(space.url("pods/" + app, 9090) + "/status")
                        .get("leading")
                        .isEmpty())
                .toList();
    }

    private void assertWorkersKeptTheirLimit() {
        traffic.awaitServed(60);
        assertThat(space.podNames("bidroute.dev/group=pool"))
                .hasSize(3)
                .allSatisfy(pod -> assertThat(
                                Http.metric(space.url("pods/" + pod, 8000), "bidroute_worker_peak_requests"))
                        .isEqualTo(BATCH_LIMIT));
    }

    @ParameterizedTest
    @Order(1)
    @ValueSource(ints = {1, 2})
    void noWorkerGoesOverItsLimit(int shards) {
        space.patchPolicy("{'router': {'shards': " + shards + "}}");
        Space.eventually(() -> assertThat(leaders()).hasSize(shards));

        assertWorkersKeptTheirLimit();
        assertThat(traffic.failures()).isEmpty();
    }

    @Test
    @Order(2)
    void afterTheLeaderIsKilledDispatchResumesWithinTenSeconds() {
        space.patchPolicy("{'router': {'shards': 1}}");
        Space.eventually(() -> assertThat(leaders()).hasSize(1));
        traffic.awaitServed(20);
        String leader = leaders().get(0);
        String leadersUrl = url(leader);
        traffic.stopUsing(leadersUrl);

        space.kubectl("delete", "pod", leader, "--force", "--grace-period=0").output();
        Space.eventually(() ->
                assertThat(traffic.failures()).anyMatch(failed -> !failed.url().equals(leadersUrl)));
        Instant died = traffic.failures().stream()
                .filter(failed -> !failed.url().equals(leadersUrl))
                .map(Traffic.Attempt::ended)
                .min(Instant::compareTo)
                .orElseThrow();
        assertWorkersKeptTheirLimit();

        Instant resumed = traffic.attempts().stream()
                .filter(served -> served.failure() == null && served.sent().isAfter(died))
                .map(Traffic.Attempt::ended)
                .min(Instant::compareTo)
                .orElseThrow();
        System.out.println(
                "A new request had been served " + Duration.between(died, resumed) + " after the leader died");
        assertThat(resumed).isBefore(died.plusSeconds(10));
        assertThat(traffic.failures())
                .allMatch(failed ->
                        failed.sent().isBefore(died) && !failed.failure().equals(Traffic.SILENTLY_CUT));
    }
}
