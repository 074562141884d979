package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.router.admission.Term;
import dev.bidroute.router.policy.Configuration;
import dev.bidroute.router.rig.Ballot;
import dev.bidroute.router.rig.Certificate;
import dev.bidroute.router.rig.FakeWorker;
import dev.bidroute.router.rig.Reply;
import dev.bidroute.router.rig.Rig;
import dev.bidroute.router.rig.Tap;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Two real routers in front of the same workers. The test plays the Lease. */
class PeersTest {
    @TempDir
    static Path directory;

    private static Certificate ours;

    @AutoClose
    private final Rig first = new Rig();

    @AutoClose
    private final Rig second = new Rig();

    private final FakeWorker worker = first.worker;
    private final Map<Rig, Ballot> ballots = Map.of(first, new Ballot(), second, new Ballot());

    @BeforeAll
    static void makeCertificate() throws Exception {
        ours = Certificate.in(directory, "chat");
    }

    private void start(String policy) throws IOException {
        start(first, policy, ours.asPeer(), true);
        start(second, policy, ours.asPeer(), true);
    }

    private void start(Rig rig, String policy, Path certificates, boolean longLived) {
        rig.peering = Optional.of(ballots.get(rig).as(rig == first ? "first" : "second", longLived));
        rig.with("peer-directory", certificates.toString())
                .with("drain-timeout", "2s")
                .start(new Configuration(
                        PolicyFile.parse("test", policy), false, List.of(), Set.of("first", "second"), null));
    }

    private void elect(Rig winner, int shard, int number) {
        Term term = new Term(ballots.get(winner).candidate.identity(), number);
        ballots.values().forEach(ballot -> ballot.candidate.observed(shard, term));
        awaitLeading(winner, shard);
    }

    private static void awaitLeading(Rig rig, int shard) {
        Rig.until(() -> rig.status().get("leading").toString().contains(String.valueOf(shard)));
    }

    /** The first router leads, and the second reaches it through a tap. */
    private Tap electThroughATap() {
        Tap tap = new Tap(first.vertx, ballots.get(first).port);
        ballots.get(first)
                .candidate
                .observed(0, new Term(ballots.get(first).candidate.identity(), 1));
        ballots.get(second).candidate.observed(0, new Term("first@127.0.0.1:" + tap.port, 1));
        return tap;
    }

    /** As if the first router renewed its Lease, until the second says that it cannot reach it. */
    private String renewUntilCutOff(Term term) {
        await().atMost(Rig.PATIENCE).until(() -> {
            ballots.get(second).candidate.observed(0, term);
            return !second.status().get("leaderError").isNull();
        });
        return second.status().get("leaderError").asText();
    }

    @Test
    void aFollowerWaitsInTheLeadersQueueAndCountsItsOwnRequests() throws IOException {
        start(Rig.policy("", "maxBatchSize: 1", worker));
        Reply early = second.post("/v1/completions", "{}");
        elect(first, 0, 1);
        FakeWorker.Call call = worker.take();
        Reply waiting = second.stream("waiting");
        first.awaitStatus("/queued", 1);
        first.awaitStatus("/running", 1);

        waiting.leave();
        call.reply(200, "{}");

        assertThat(early.text()).isEqualTo("{}");
        assertThat(first.settledOutcomes()).isEmpty();
        assertThat(second.settledOutcomes()).isEqualTo(Map.of("completed", 1, "client_left", 1));
    }

    @Test
    void theLinkIsOneEncryptedConnectionThatCarriesNeitherBodyNorReply() throws IOException {
        start(Rig.policy("", "", worker));
        Tap tap = electThroughATap();
        String text = "x".repeat(200_000);
        worker.script = call -> call.reply(200, text);

        IntStream.range(0, 5)
                .forEach(index -> assertThat(second.stream(text).text()).isEqualTo(text));

        assertThat(tap.connections).hasValue(1);
        assertThat(tap.carried()).doesNotContain("second", worker.url()).hasSizeLessThan(text.length() / 2);
    }

    @Test
    void aStreamOutlivesTheLeaderThatGrantedItAndTheNextOneCountsIt() throws IOException {
        start(Rig.policy("", "maxBatchSize: 1", worker));
        elect(first, 0, 1);
        Reply running = second.stream("running");
        FakeWorker.Call call = worker.take().stream().write(Rig.TOKEN);
        Reply waiting = second.stream("waiting");
        first.awaitStatus("/queued", 1);

        first.drain().join();
        elect(second, 0, 2);
        second.awaitStatus("/queued", 1);
        assertThat(second.status().get("running").asInt()).isOne();
        call.write("data: [DONE]\n\n").end();
        worker.take().reply(200, "served");

        assertThat(running.text()).isEqualTo(Rig.TOKEN + "data: [DONE]\n\n");
        assertThat(waiting.text()).isEqualTo("served");
    }

    @Test
    void aLeaderThatHearsNothingOfAnElectionIsToldByItsSuccessor() throws IOException {
        start(Rig.policy("", "maxBatchSize: 2", worker));
        elect(first, 0, 1);
        Stream.of("a", "b").forEach(first::stream);
        List<FakeWorker.Call> running = List.of(worker.take(), worker.take());
        first.stream("from the old leader");
        second.stream("from the new one");
        first.awaitStatus("/queued", 2);

        ballots.get(second)
                .candidate
                .observed(0, new Term(ballots.get(second).candidate.identity(), 2));

        second.awaitStatus("/queued", 2);
        assertThat(first.status().get("leading")).isEmpty();
        assertThat(worker.untaken()).isZero();
        running.get(0).reply(200, "{}");
        worker.take();
        second.awaitStatus("/queued", 1);
    }

    @Test
    void aLeaderThatIsStoppedResignsAtOnceAndLosesNoWaitingRequest() throws IOException {
        start(Rig.policy("", "maxBatchSize: 1", worker));
        elect(first, 0, 1);
        first.stream("running");
        FakeWorker.Call running = worker.take();
        Reply waiting = second.stream("waiting");
        first.awaitStatus("/queued", 1);

        first.drain();
        Rig.until(() -> ballots.get(first).resigned.contains(0));
        elect(second, 0, 2);
        running.reply(200, "{}");
        worker.take().reply(200, "served");

        assertThat(waiting.text()).isEqualTo("served");
    }

    @Test
    void aLinkThatBreaksIsMadeAgainAndTheBooksAreAsTheyWere() throws IOException {
        start(Rig.policy("", "maxBatchSize: 1", worker));
        Tap tap = electThroughATap();
        second.stream("running");
        FakeWorker.Call running = worker.take();
        Reply waiting = second.stream("waiting");
        first.awaitStatus("/queued", 1);

        tap.cut();
        Rig.until(() -> tap.connections.get() == 2);
        first.awaitStatus("/queued", 1);
        first.awaitStatus("/running", 1);
        assertThat(worker.untaken()).isZero();
        running.reply(200, "{}");
        worker.take().reply(200, "served");

        assertThat(waiting.text()).isEqualTo("served");
        first.settledOutcomes();
    }

    @Test
    void aFollowerThatIsCutOffSaysSoAndRefusesAndItsGrantsAreFreed() throws IOException {
        start(Rig.policy("", "", worker));
        Tap tap = electThroughATap();
        Reply running = second.stream("running");
        FakeWorker.Call call = worker.take();

        tap.dropping = true;
        Reply lost = second.stream("lost");
        String address = "first@127.0.0.1:" + tap.port;

        assertThat(renewUntilCutOff(new Term(address, 1))).contains(address);
        assertThat(List.of(lost, second.stream("later"))).allSatisfy(reply -> {
            assertThat(reply.errorCode()).isEqualTo("no_leader");
            assertThat(reply.text()).contains(address);
        });
        assertThat(second.admin("/metrics").text()).contains("bidroute_leader_unreachable 1");
        assertThat(second.admin("/readyz").status()).isEqualTo(503);
        first.awaitStatus("/running", 0);
        call.reply(200, "whole");
        assertThat(running.text()).isEqualTo("whole");

        tap.dropping = false;
        second.awaitStatus("/leaderError", null);
        worker.answering();
        assertThat(second.stream("again").status()).isEqualTo(200);
    }

    @Test
    void whatAFollowerThatIsCutOffStillRunsIsNotGivenAway() throws IOException {
        worker.reports("vllm:num_requests_running 0\n");
        start(Rig.policy("", "maxBatchSize: 1", worker));
        Tap tap = electThroughATap();
        second.stream("running");
        worker.take();
        worker.reports("vllm:num_requests_running 1\n");
        first.stream("waiting");

        tap.dropping = true;
        first.awaitStatus("/workers/0/outside", 1);

        assertThat(first.status().get("queued").asInt()).isOne();
        worker.reports("vllm:num_requests_running 0\n");
        assertThat(worker.take().body()).contains("waiting");
    }

    @Test
    void aLeaderThatReachesNeitherWorkersNorFollowersResigns() throws IOException {
        worker.healthStatus = 500;
        start(first, Rig.policy("", "", worker), ours.asPeer(), true);

        ballots.get(first)
                .candidate
                .observed(0, new Term(ballots.get(first).candidate.identity(), 1));

        Rig.until(() -> ballots.get(first).resigned.contains(0));
    }

    @Test
    void aLateSightingOfAnEarlierTermChangesNothing() throws IOException {
        start(Rig.policy("", "", worker.answering()));
        elect(first, 0, 2);

        ballots.values().forEach(ballot -> ballot.candidate.observed(0, new Term("gone@127.0.0.1:1", 1)));

        assertThat(IntStream.range(0, 30).map(index -> second.stream("a").status()))
                .containsOnly(200);
        assertThat(first.status().get("leading")).hasSize(1);
    }

    /** Each is told to trust the other's certificate or not, and the subjects differ or are the same. */
    @ParameterizedTest
    @CsvSource({"other-policy, true, another policy", "chat, false, ''"})
    void aRouterOfAnotherPolicyOrAuthorityIsNoPeer(String subject, boolean trusted, String cause) throws Exception {
        Certificate theirs = Certificate.in(Files.createTempDirectory(directory, "theirs"), subject);
        start(first, Rig.policy("", "", worker), trusted ? ours.asPeer(theirs) : ours.asPeer(), true);
        start(second, Rig.policy("", "", worker), theirs.asPeer(ours), true);
        elect(first, 0, 1);

        assertThat(renewUntilCutOff(new Term(ballots.get(first).candidate.identity(), 1)))
                .contains(cause);
        assertThat(second.stream("a").errorCode()).isEqualTo("no_leader");
        assertThat(worker.received).hasValue(0);
    }

    @Test
    void aRenewedCertificateIsTakenUpWithNoRestart() throws Exception {
        Certificate renewed = Certificate.in(Files.createTempDirectory(directory, "renewed"), "chat");
        Path mounted = ours.asPeer();
        start(first, Rig.policy("", "", worker.answering()), mounted, true);
        start(second, Rig.policy("", "", worker), renewed.asPeer(), true);
        elect(first, 0, 1);

        Path fresh = renewed.asPeer();
        for (String file : List.of("tls.crt", "tls.key", "ca.crt")) {
            Files.move(fresh.resolve(file), mounted.resolve(file), StandardCopyOption.REPLACE_EXISTING);
        }

        Rig.until(() -> second.stream("a").status() == 200);
    }

    @Test
    void aLeaderThatReachesNoWorkerResignsAndItsFollowersRequestsWait() throws IOException {
        Tap toWorker = new Tap(first.vertx, URI.create(worker.url()).getPort());
        toWorker.dropping = true;
        start(
                first.with("stall-timeout", "200ms"),
                Rig.policy("", "", worker).replace(worker.url(), "http://127.0.0.1:" + toWorker.port),
                ours.asPeer(),
                true);
        start(second, Rig.policy("", "", worker.answering()), ours.asPeer(), true);
        elect(first, 0, 1);
        Reply waiting = second.stream("a");

        Rig.until(() -> ballots.get(first).resigned.contains(0));
        assertThat(ballots.get(first).candidate.accepts(0, Term.VACANT, 1)).isFalse();
        elect(second, 0, 2);

        assertThat(waiting.status()).isEqualTo(200);
        assertThat(first.stream("b").errorCode()).isEqualTo("no_worker");
    }

    @Test
    void aJobsPodLeadsOnlyUntilAnotherCan() throws IOException {
        start(first, Rig.policy("", "", worker), ours.asPeer(), false);
        start(second, Rig.policy("", "", worker), ours.asPeer(), true);

        assertThat(ballots.get(second).candidate.accepts(0, Term.VACANT, 0)).isTrue();
        assertThat(ballots.get(first).candidate.accepts(0, Term.VACANT, 0.5)).isFalse();
        assertThat(ballots.get(first).candidate.accepts(0, Term.VACANT, 5)).isTrue();
        elect(first, 0, 1);
        Rig.until(() -> ballots.get(first).resigned.contains(0));
    }

    @Test
    void aWorkerThatOnlyAFollowerHasSeenFailIsSetAsideByTheLeaderToo() throws IOException {
        FakeWorker failing = first.anotherWorker();
        failing.script = call -> call.reply(500, "{}");
        start(Rig.policy("strategy: RoundRobin", "", worker.answering(), failing));
        elect(first, 0, 1);

        assertThat(IntStream.range(0, 40).map(index -> second.stream("a").status()))
                .containsOnly(200);
        assertThat(failing.received.get()).isBetween(5, 12);
        first.awaitStatus("/workers/1/fault", "another router has seen it fail");
    }

    /** The first router wins both, and yields one to the second. Each has one worker. */
    private List<FakeWorker> startWithTwoShards() throws IOException {
        List<FakeWorker> workers = Stream.of(0, 1)
                .map(shard -> Stream.generate(first::anotherWorker)
                        .filter(any -> Shards.of(any.url(), 2) == shard)
                        .findFirst()
                        .orElseThrow())
                .toList();
        start(Rig.policy("router: {shards: 2}", "maxBatchSize: 2", workers.toArray(FakeWorker[]::new)));
        elect(first, 0, 1);
        elect(first, 1, 1);
        Rig.until(() -> ballots.get(first).resigned.equals(Set.of(1)));
        elect(second, 1, 2);
        return workers;
    }

    @ParameterizedTest
    @ValueSource(ints = {404, 500})
    void aRetryCrossesShardsAndStillEnds(int status) throws IOException {
        List<FakeWorker> workers = startWithTwoShards();
        workers.forEach(each -> each.script = call -> call.reply(status, "mine"));
        List<Rig> routers = List.of(first, second, first, second);

        assertThat(routers).allMatch(rig -> rig.stream("a").text().equals("mine"));
        assertThat(workers.get(0).received.get() + workers.get(1).received.get())
                .isLessThanOrEqualTo(3 * routers.size());

        workers.get(1).answering();
        assertThat(Stream.generate(routers::stream).limit(4).flatMap(all -> all))
                .allMatch(rig -> rig.stream("a").status() == 200);
    }

    @Test
    void aLeaderOfTwoShardsYieldsOneAndEachWorkerThenHasOneOwner() throws IOException {
        List<FakeWorker> workers = startWithTwoShards();

        IntStream.range(0, 20).forEach(index -> Stream.of(first, second).forEach(rig -> rig.stream("a")));

        Rig.until(() -> first.status().get("queued").asInt()
                        + second.status().get("queued").asInt()
                == 36);
        Rig.until(() -> workers.stream().allMatch(each -> each.untaken() == 2));
    }
}
