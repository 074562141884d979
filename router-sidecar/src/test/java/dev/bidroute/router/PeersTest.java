package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.router.peers.Election;
import dev.bidroute.router.peers.Leadership;
import dev.bidroute.router.peers.Peering;
import dev.bidroute.router.peers.Term;
import dev.bidroute.router.policy.Configuration;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.rig.FakeWorker;
import dev.bidroute.router.rig.Reply;
import dev.bidroute.router.rig.Rig;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Two real routers in front of the same workers. The test plays the Lease. */
class PeersTest {
    @AutoClose
    private final Rig first = new Rig();

    @AutoClose
    private final Rig second = new Rig();

    private final FakeWorker worker = first.worker;
    private final Map<Rig, Ballot> ballots = Map.of(first, new Ballot(), second, new Ballot());

    @TempDir
    Path directory;

    private static final class Ballot implements Election {
        final int port = freePort();
        final Set<Integer> resigned = ConcurrentHashMap.newKeySet();
        volatile Candidate candidate;

        @Override
        public void stand(Candidate standing, int shards) {
            candidate = standing;
        }

        @Override
        public void resign(int shard) {
            resigned.add(shard);
        }

        @Override
        public void close() {}
    }

    private static int freePort() {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return socket.getLocalPort();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private String peerUrl(Rig rig) {
        return "http://127.0.0.1:" + ballots.get(rig).port;
    }

    private void start(String policy, String... otherPeers) throws IOException {
        Path token = Files.writeString(directory.resolve("token"), "shared");
        Configuration configuration = new Configuration(
                PolicyFile.parse("test", policy),
                false,
                List.of(),
                Stream.concat(Stream.of(peerUrl(first), peerUrl(second)), Arrays.stream(otherPeers))
                        .collect(Collectors.toSet()),
                null);
        ballots.forEach((rig, ballot) -> {
            rig.peering = Optional.of(
                    new Peering(ballot, "router", SocketAddress.inetSocketAddress(ballot.port, "127.0.0.1")));
            rig.with("peer-token-file", token.toString())
                    .with("drain-timeout", "2s")
                    .start(configuration);
        });
    }

    /** Only the winner is told. The other has to learn it from the winner. */
    private void elect(Rig winner, int shard, int term) {
        Election.Candidate candidate = ballots.get(winner).candidate;
        candidate.observed(shard, new Term(candidate.identity(), term));
        Rig.until(() -> winner.status().get("leading").toString().contains(String.valueOf(shard)));
    }

    @Test
    void aFollowerWaitsForALeaderAndPassesItsRequestsToItsQueue() throws IOException {
        start(Rig.policy("", "maxBatchSize: 1", worker));
        Reply early = second.post(
                "/v1/completions", "{}", "x-bidroute-peer-waited-ms", "9999999", "Authorization", "Bearer k");
        elect(first, 0, 1);
        FakeWorker.Call call = worker.take();
        Reply waiting = second.stream("waiting");
        first.awaitStatus("/queued", 1);

        waiting.leave();
        call.reply(200, "{}");

        assertThat(early.text()).isEqualTo("{}");
        assertThat(call.request().headers().names())
                .contains("Authorization")
                .noneMatch(name -> name.startsWith("x-bidroute-peer"));
        assertThat(first.settledOutcomes()).isEqualTo(Map.of("completed", 1, "client_left", 1));
        assertThat(second.settledOutcomes()).isEmpty();
    }

    @Test
    void thePeerPortIsClosedWithoutTheTokenAndPassesNothingOnTwice() throws IOException {
        start(Rig.policy("", "", worker));
        elect(first, 0, 1);

        assertThat(Stream.of("/v1/completions", Leadership.PATH)
                        .map(path -> first.send(
                                        HttpMethod.POST, peerUrl(first) + path, "{}", Headers.PEER_TOKEN, "guess")
                                .status()))
                .containsOnly(401);
        assertThat(first.send(HttpMethod.POST, peerUrl(second) + "/v1/completions", "{}", Headers.PEER_TOKEN, "shared")
                        .errorCode())
                .isEqualTo("handed_over");
        assertThat(worker.untaken()).isZero();
    }

    @Test
    void aNewLeaderTakesOverTheQueueAndCountsWhatTheOldOneStillRuns() throws IOException {
        start(Rig.policy("", "maxBatchSize: 2", worker));
        elect(first, 0, 1);
        Stream.of("a", "b").forEach(first::stream);
        List<FakeWorker.Call> running = List.of(worker.take(), worker.take());
        first.stream("from the old leader");
        second.stream("from the new one");
        first.awaitStatus("/queued", 2);

        elect(second, 0, 2);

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

    @Test
    void aStreamThatASilentLeaderNeverAnsweredGoesToItsSuccessor() throws IOException {
        try (ServerSocket dead = new ServerSocket(0, 50, InetAddress.getLoopbackAddress())) {
            String deadUrl = "http://127.0.0.1:" + dead.getLocalPort();
            start(Rig.policy("", "", worker), deadUrl);
            ballots.get(second).candidate.observed(0, new Term("dead@" + deadUrl, 1));
            second.stream("a");
            try (Socket unanswered = dead.accept()) {
                assertThat(unanswered.getInputStream().readNBytes(8)).asString().isEqualTo("POST /v1");
                elect(second, 0, 2);
                assertThat(worker.take().body()).contains("\"a\"");
            }
        }
    }
}
