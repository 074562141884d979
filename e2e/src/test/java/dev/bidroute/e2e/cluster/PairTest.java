package dev.bidroute.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpResponse;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.TestMethodOrder;

/** Two sidecars and one worker, as one story in which the network, the ports and the pods let them down. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
class PairTest {
    @AutoClose
    private final Space space = new Space();

    private final Map<String, String> urls = new LinkedHashMap<>();

    private void add(String app, String restartPolicy) {
        space.createApp(app, restartPolicy).output();
        urls.put(app, space.awaitApp(app));
    }

    private String leader() {
        return space.awaitLeader(List.copyOf(urls.keySet()));
    }

    private String otherThan(String app) {
        return urls.keySet().stream()
                .filter(other -> !other.equals(app))
                .findFirst()
                .orElseThrow();
    }

    private String addressOf(String pod) {
        return URI.create(space.podUrl(pod, 1)).getHost();
    }

    private void assertAllServe() {
        assertThat(urls.values())
                .allSatisfy(
                        url -> assertThat(Http.complete(url, 3).join().body()).contains("data: [DONE]"));
    }

    @Test
    @Order(1)
    void aJobsPodLeadsOnlyWhileNoOtherCan() {
        space.createWorker("vllm-0").output();
        space.apply(Space.policy("router: {placement: Sidecar}, queue: {maxWait: 15s},"
                        + " workers: [{name: a, selector: {matchLabels: {app: vllm}}}]"))
                .output();
        add("job", "Never");
        assertThat(leader()).isEqualTo("job");
        assertAllServe();

        add("app-0", "Always");

        Space.eventually(() -> assertThat(leader()).isEqualTo("app-0"));
        assertAllServe();
    }

    @Test
    @Order(2)
    void aFollowerThatCannotReachItsLeaderSaysSoAndRefuses() throws IOException {
        String leadersAddress = addressOf("app-0") + ":9091";

        Cluster.dropping("--protocol tcp --dport 9091", () -> {
            HttpResponse<Stream<String>> first =
                    Http.complete(urls.get("job"), 3).join();
            assertThat(first.statusCode()).isEqualTo(503);
            assertThat(first.body()).singleElement().asString().contains("no_leader", leadersAddress);
            assertThat(space.routerStatus("job").get("leaderError").asText()).contains(leadersAddress);
            assertThat(Http.metric(space.url("pods/job", 9090), "bidroute_leader_unreachable"))
                    .isOne();
            assertThat(space.awaitCondition("LeaderUnreachable")).contains("1 of 2 routers", leadersAddress);
        });

        assertThat(space.logsOf("bidroute-router")).contains("cannot reach its leader");
        space.awaitReady("Serving");
        assertAllServe();
    }

    @Test
    @Order(3)
    void theOperatorRenewsACertificateThatItCannotRead() {
        Supplier<String> certificate =
                () -> space.kubectl("get", "secret/chat-peer-certificate", "--output=jsonpath={.data.tls\\.crt}")
                        .output();
        String before = certificate.get();

        Cluster.withoutOperator(this::assertAllServe);

        Space.eventually(() -> assertThat(certificate.get()).isNotEqualTo(before));
        assertThat(Stream.of("get", "list", "watch", "patch", "delete"))
                .allSatisfy(verb -> assertThat(space.kubectl(
                                        "auth",
                                        "can-i",
                                        verb,
                                        "secrets",
                                        "--as=system:serviceaccount:bidroute-system:bidroute-operator")
                                .exitCode())
                        .as(verb)
                        .isOne());
    }

    /** The new pod also has the renewed certificate, and the others the one before. */
    @Test
    @Order(4)
    void routersOnTheOldPeerPortAndOnTheNewWorkTogether() throws Exception {
        try (Traffic traffic = new Traffic(List.copyOf(urls.values()), 1)) {
            space.patchPolicy("{'router': {'peerPort': 9191}}");
            space.awaitStatus("generationInForce", 2);
            add("app-1", "Always");
            assertAllServe();
            traffic.awaitServed(4);
            assertThat(traffic.failures()).isEmpty();
        }
        urls.remove("job");
        space.kubectl("delete", "pod/job").output();
    }

    @Test
    @Order(5)
    void aLeaderThatCannotReachTheWorkerGivesWayToOneThatCan() throws Exception {
        String leader = leader();
        String follower = otherThan(leader);

        try (Traffic traffic = new Traffic(List.of(urls.get(follower)), 2)) {
            Cluster.dropping("--source " + addressOf(leader) + " --destination " + addressOf("vllm-0"), () -> {
                Space.eventually(() -> assertThat(leader()).isEqualTo(follower));
                traffic.awaitServed(6);
            });
            assertThat(traffic.failures()).isEmpty();
        }
        Space.eventually(this::assertAllServe);
    }

    @Test
    @Order(6)
    void deletingTheLeadersPodCutsNoStreamOfAnother() {
        String leader = leader();
        Stream<String> stream =
                Http.complete(urls.get(otherThan(leader)), 1000).join().body();
        Supplier<Double> running = () -> Http.metric(space.url("pods/vllm-0", 8000), "vllm:num_requests_running");

        space.kubectl("delete", "pod", leader, "--grace-period=3").output();

        assertThat(running.get()).as("the stream outlives the pod").isOne();
        assertThat(stream).contains("data: [DONE]");
        urls.remove(leader);
        assertAllServe();
    }
}
