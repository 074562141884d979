package dev.bidroute.router.peers;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.policy.Configuration;
import dev.bidroute.router.security.Credentials;
import dev.bidroute.router.workers.Custody;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.Vitals;
import dev.bidroute.router.workers.WorkerAddress;
import dev.bidroute.router.workers.WorkerPool;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.Executors;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Makes sure that a worker's capacity is handed out by one router at a time.
 *
 * <ol>
 *   <li>A Lease elects each shard's leader. The other routers pass requests to it.
 *   <li>Before it releases anything, a new leader sends its {@link Books} to every peer. One that still took itself for
 *       the leader stops, and hands its queue over, before it answers with its own.
 *   <li>The leader withholds what the answers show to be running, and asks again until that has ended. A peer that does
 *       not answer is taken to be dead; whatever it left running shows in the workers' metrics.
 * </ol>
 */
public final class Leadership extends AbstractVerticle implements Election.Candidate {
    public static final String PATH = "/peer/books";
    private static final Logger LOG = Logger.getLogger(Leadership.class);
    private static final long TICK_MILLIS = 200;
    private static final long CHECK_MILLIS = 1000;
    private static final double SETTLED_POLL_SECONDS = 2;

    /** How long a router that would rather not lead leaves a vacant shard to the others. */
    private static final double RELUCTANCE_SECONDS = 3;

    private static final double REBALANCE_SECONDS = 10;

    private final Peering peering;
    private final CoreLoop core;
    private final WorkerPool pool;
    private final Credentials credentials;
    private final BooleanSupplier draining;
    private final Map<Integer, Term> terms = new HashMap<>();
    private final Set<Integer> decided = new TreeSet<>();
    private final Map<String, Destination> peers = new HashMap<>();
    private Map<String, Capacity> heldByOthers = Map.of();
    private @Nullable PeerClient client;
    private int shards;
    private boolean polling;
    private double polledSeconds;
    private volatile double resignedSeconds = Double.NEGATIVE_INFINITY;
    private volatile Leaders leaders = new Leaders(1, Set.of(), Map.of());

    public Leadership(
            Peering peering, CoreLoop core, WorkerPool pool, Credentials credentials, BooleanSupplier draining) {
        this.peering = peering;
        this.core = core;
        this.pool = pool;
        this.credentials = credentials;
        this.draining = draining;
    }

    @Override
    public void start() {
        client = new PeerClient(vertx, credentials);
        vertx.setPeriodic(TICK_MILLIS, timer -> tick());
        vertx.setPeriodic(CHECK_MILLIS, timer -> checkOnPeers());
        tick();
    }

    @Override
    public void stop(Promise<Void> stopped) {
        resignedSeconds = Double.POSITIVE_INFINITY;
        resign(won().keySet()).onComplete(resigned -> {
            peering.election().close();
            stopped.complete();
        });
    }

    public Leaders leaders() {
        return leaders;
    }

    @Override
    public String identity() {
        return peering.name() + "@" + peering.url();
    }

    @Override
    public boolean accepts(int shard, double vacantSeconds) {
        return isWilling() || vacantSeconds > RELUCTANCE_SECONDS;
    }

    private boolean isWilling() {
        return !draining.getAsBoolean() && core.nowSeconds() - resignedSeconds > RELUCTANCE_SECONDS;
    }

    @Override
    public void observed(int shard, Term term) {
        context.runOnContext(now -> {
            if (shard < shards && !term.equals(terms.put(shard, term))) {
                LOG.infof("Shard %d is led by %s", shard, term.holder().isEmpty() ? "nobody" : term.holder());
                publish();
                tick();
            }
        });
    }

    private Map<Integer, Term> won() {
        return terms.entrySet().stream()
                .filter(entry -> entry.getValue().holder().equals(identity()))
                .collect(Collectors.toMap(Map.Entry::getKey, Map.Entry::getValue));
    }

    private void tick() {
        Configuration configuration = pool.view().configuration();
        follow(configuration.policy().getSpec().router().shards(), configuration.peerUrls());
        peering.election().stand(this, shards);
        Map<Integer, Term> won = won();
        boolean urgent = won.size() > decided.size() || !heldByOthers.isEmpty() || draining.getAsBoolean();
        if (!won.isEmpty() && !polling && (urgent || core.nowSeconds() - polledSeconds > SETTLED_POLL_SECONDS)) {
            polling = true;
            polledSeconds = core.nowSeconds();
            Books own = books(Map.of());
            requireNonNull(client).exchange(own, peers.values()).onComplete(answers -> {
                polling = false;
                settle(own, answers.result());
            });
        }
    }

    private Books books(Map<String, Capacity> held) {
        return new Books(shards, won(), Set.copyOf(decided), held, isWilling());
    }

    private void checkOnPeers() {
        peers.values().stream()
                .filter(peer -> peer.vitals().isAwaited(core.nowSeconds()))
                .forEach(peer -> requireNonNull(client).checkOn(peer, books(Map.of())));
    }

    private void follow(int wantedShards, Set<String> listed) {
        Set<String> others = new HashSet<>(listed);
        others.remove(peering.url());
        if (wantedShards != shards || !others.equals(peers.keySet())) {
            if (wantedShards != shards) {
                decided.clear();
            }
            shards = wantedShards;
            terms.keySet().removeIf(shard -> shard >= wantedShards);
            peers.entrySet().stream()
                    .filter(peer -> !others.contains(peer.getKey()))
                    .forEach(gone -> gone.getValue().vitals().setUnresponsive(true));
            peers.keySet().retainAll(others);
            others.forEach(url -> peers.computeIfAbsent(
                    url, unseen -> new Destination(WorkerAddress.parse(url, null), new Vitals(), true)));
            publish();
        }
    }

    /** Only a term that the peers were told of can be settled by their answers. */
    private void settle(Books sent, List<Books> answers) {
        answers.forEach(this::learn);
        sent.terms().forEach((shard, term) -> {
            if (sent.shards() == shards
                    && term.equals(terms.get(shard))
                    && answers.stream().noneMatch(books -> books.contests(shard, shards))) {
                decided.add(shard);
            }
        });
        heldByOthers = answers.stream()
                .flatMap(books -> books.held().entrySet().stream())
                .filter(held -> sent.terms().containsKey(Shards.of(held.getKey(), shards)))
                .collect(Collectors.toMap(Map.Entry::getKey, Map.Entry::getValue, Capacity::plus));
        publish();
        yieldTo(answers.stream()
                .filter(Books::willing)
                .mapToInt(books -> books.terms().size())
                .min());
    }

    /** A router that is stopping gives up all its shards, and one that has two more than a peer gives up one. */
    private void yieldTo(OptionalInt fewestOfAWillingPeer) {
        Set<Integer> own = won().keySet();
        if (fewestOfAWillingPeer.isPresent() && draining.getAsBoolean()) {
            resign(own);
        } else if (fewestOfAWillingPeer.orElse(own.size()) + 2 <= own.size()
                && core.nowSeconds() - resignedSeconds > REBALANCE_SECONDS) {
            resignedSeconds = core.nowSeconds();
            resign(Set.of(Collections.max(own)));
        }
    }

    /** It goes on deciding until the Lease shows that it has resigned. */
    private Future<Object> resign(Set<Integer> given) {
        return vertx.executeBlocking(Executors.callable(() -> given.forEach(peering.election()::resign)));
    }

    private void learn(Books peer) {
        peer.terms().forEach((shard, term) -> {
            if (shard < shards
                    && term.number() > terms.getOrDefault(shard, Term.VACANT).number()) {
                terms.put(shard, term);
            }
        });
    }

    /** Takes in a peer's books, and answers with its own once it has acted on them. May be called from any thread. */
    public Future<Books> answer(Books peer) {
        Promise<Books> answer = Promise.promise();
        context.runOnContext(now -> {
            learn(peer);
            publish()
                    .compose(applied -> Future.fromCompletionStage(core.snapshot(), context))
                    .map(snapshot -> books(held(snapshot)))
                    .onComplete(answer);
        });
        return answer.future();
    }

    private static Map<String, Capacity> held(Snapshot snapshot) {
        return snapshot.workers().stream()
                .filter(worker -> worker.slots() > 0)
                .collect(Collectors.toMap(
                        worker -> worker.spec().id(), worker -> new Capacity(worker.slots(), worker.kvTokens())));
    }

    /**
     * Requests go only to a holder that is listed as one of this policy's routers, as its address may have been reused.
     */
    private Future<Void> publish() {
        decided.retainAll(won().keySet());
        Map<Integer, Destination> others = new HashMap<>();
        terms.forEach(
                (shard, term) -> Optional.ofNullable(peers.get(term.url())).ifPresent(peer -> others.put(shard, peer)));
        leaders = new Leaders(shards, Set.copyOf(decided), others);
        return pool.entrust(new Custody(shards, leaders.decided(), decided.isEmpty() ? Map.of() : heldByOthers));
    }
}
