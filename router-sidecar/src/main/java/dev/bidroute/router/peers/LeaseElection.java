package dev.bidroute.router.peers;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.Objects.requireNonNullElseGet;

import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.router.admission.Term;
import dev.bidroute.router.time.Uptime;
import io.fabric8.kubernetes.api.model.coordination.v1.Lease;
import io.fabric8.kubernetes.api.model.coordination.v1.LeaseSpec;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.RequestConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElectionConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElector;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaderElectionRecord;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaseLock;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.Lock;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.temporal.ChronoUnit;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * An election on one Kubernetes Lease for each shard. Every router watches the Lease, and only its holder, or one that
 * means to take it, sends any request. Only what is read from a Lease is reported, so while the API server is out of
 * reach every router keeps the part that it had.
 */
public final class LeaseElection implements Election {
    private static final Logger LOG = Logger.getLogger(LeaseElection.class);
    private static final Duration LEASE = Duration.ofSeconds((long) Candidacy.LEASE_SECONDS);
    private static final Duration RENEW_DEADLINE = Duration.ofSeconds(4);
    private static final Duration RETRY = Duration.ofMillis(750);

    private final Map<Integer, Seat> seats = new ConcurrentHashMap<>();
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final KubernetesClient watcher;
    private final KubernetesClient client;
    private final Supplier<RoutingPolicy> policy;

    public LeaseElection(KubernetesClient shared, Supplier<RoutingPolicy> policy) {
        // The elector tries again by itself, and a request that hung would outlast the lease.
        this.client = shared.newClient(
                        new RequestConfigBuilder(shared.getConfiguration().getRequestConfig())
                                .withRequestRetryBackoffLimit(0)
                                .withRequestTimeout((int) RENEW_DEADLINE.toMillis())
                                .build())
                .adapt(KubernetesClient.class);
        this.watcher = shared;
        this.policy = policy;
    }

    @Override
    public void stand(Candidate candidate, int count) {
        for (int shard = 0; shard < count; shard++) {
            seats.computeIfAbsent(shard, unseen -> new Seat(candidate, unseen)).campaignIfDue();
        }
        stopFrom(count);
    }

    private void stopFrom(int first) {
        List.copyOf(seats.keySet()).stream()
                .filter(shard -> shard >= first)
                .map(seats::remove)
                .forEach(Seat::close);
    }

    @Override
    public void resign(int shard) {
        Optional.ofNullable(seats.get(shard))
                .map(seat -> seat.campaign)
                .ifPresent(campaign -> campaign.elector().release());
    }

    @Override
    public void close() {
        stopFrom(0);
        threads.shutdown();
    }

    private record Campaign(LeaderElector elector, CompletableFuture<?> running) {}

    /** The Lease as it last was, and when this router saw it change. Its own times are another machine's. */
    private record Sighting(Term term, @Nullable Instant renewed, double atSeconds) {}

    /**
     * One shard's Lease. To the library's elector it shows a Lease as free exactly when the candidate would take it.
     */
    private final class Seat implements Lock, ResourceEventHandler<Lease> {
        private final Candidate candidate;
        private final int shard;
        private final CompletableFuture<SharedIndexInformer<Lease>> watch;
        private volatile Sighting last = new Sighting(Term.VACANT, null, Uptime.seconds());
        private volatile @Nullable Campaign campaign;
        private @Nullable LeaseLock lease;
        private boolean failing;

        Seat(Candidate candidate, int shard) {
            this.candidate = candidate;
            this.shard = shard;
            this.watch = CompletableFuture.supplyAsync(this::startWatching, threads);
        }

        @SuppressWarnings("FutureReturnValueIgnored") // It tries until it is closed.
        private SharedIndexInformer<Lease> startWatching() {
            SharedIndexInformer<Lease> informer = watcher.leases()
                    .inNamespace(watcher.getNamespace())
                    .withName(policy.get().leaseName(shard))
                    .runnableInformer(0)
                    .exceptionHandler((started, failure) -> true)
                    .addEventHandler(this);
            informer.start();
            return informer;
        }

        /** An elector ends when it has lost its Lease. */
        void campaignIfDue() {
            Campaign current = campaign;
            if (!wants()) {
                stopCampaign();
            } else if (current == null || current.running().isDone()) {
                LeaderElector elector = new LeaderElector(
                        client,
                        new LeaderElectionConfigBuilder()
                                .withLock(this)
                                .withLeaseDuration(LEASE)
                                .withRenewDeadline(RENEW_DEADLINE)
                                .withRetryPeriod(RETRY)
                                .withLeaderCallbacks(new LeaderCallbacks(() -> {}, () -> {}, holder -> {}))
                                .build(),
                        threads);
                campaign = new Campaign(elector, elector.start());
            }
        }

        private boolean wants() {
            Sighting seen = last;
            return seen.term().holder().equals(identity())
                    || candidate.accepts(shard, seen.term(), Uptime.seconds() - seen.atSeconds());
        }

        private void stopCampaign() {
            Campaign current = campaign;
            campaign = null;
            if (current != null) {
                threads.execute(() -> current.running().cancel(true));
            }
        }

        @SuppressWarnings("FutureReturnValueIgnored") // Nothing waits for it.
        void close() {
            stopCampaign();
            watch.thenAcceptAsync(SharedIndexInformer::close, threads);
        }

        private synchronized void see(@Nullable String holder, int transitions, @Nullable ZonedDateTime renewed) {
            Sighting now = new Sighting(
                    new Term(requireNonNullElse(holder, ""), transitions),
                    renewed == null ? null : renewed.toInstant().truncatedTo(ChronoUnit.MILLIS),
                    Uptime.seconds());
            if (!now.term().equals(last.term()) || !Objects.equals(now.renewed(), last.renewed())) {
                last = now;
                candidate.observed(shard, now.term());
            }
        }

        private void see(LeaderElectionRecord record) {
            see(record.getHolderIdentity(), record.getLeaderTransitions(), record.getRenewTime());
        }

        @Override
        public void onAdd(Lease added) {
            LeaseSpec spec = requireNonNullElseGet(added.getSpec(), LeaseSpec::new);
            see(spec.getHolderIdentity(), requireNonNullElse(spec.getLeaseTransitions(), 0), spec.getRenewTime());
        }

        @Override
        public void onUpdate(Lease before, Lease after) {
            onAdd(after);
        }

        /** Its holder makes it again at its next renewal. */
        @Override
        public void onDelete(Lease deleted, boolean finalStateUnknown) {}

        @Override
        public @Nullable LeaderElectionRecord get(KubernetesClient api) {
            ZonedDateTime now = ZonedDateTime.now(ZoneOffset.UTC);
            LeaderElectionRecord taken = new LeaderElectionRecord("another", LEASE, now, now, 0);
            LeaderElectionRecord record;
            try {
                lease = new LeaseLock(policy.get().ownedMetadata(policy.get().leaseName(shard)), identity());
                record = lease.get(api);
                failing = false;
            } catch (KubernetesClientException e) {
                if (!failing) {
                    LOG.warnf("Cannot read %s, and will go on as before: %s", describe(), e.getMessage());
                }
                failing = true;
                return taken;
            }
            if (record == null) {
                return null;
            }
            see(record);
            if (identity().equals(record.getHolderIdentity())) {
                return record;
            }
            return wants() ? record.toBuilder().holderIdentity("").build() : taken;
        }

        @Override
        public void create(KubernetesClient api, LeaderElectionRecord record) {
            // Terms are told apart by their numbers, which must go on rising if the Lease has been deleted.
            LeaderElectionRecord numbered = record.toBuilder()
                    .leaderTransitions(last.term().number() + 1)
                    .build();
            requireNonNull(lease).create(api, numbered);
            see(numbered);
        }

        @Override
        public void update(KubernetesClient api, LeaderElectionRecord record) {
            // A release has a null holder, which the library leaves out of its merge patch. The old one would stay.
            requireNonNull(lease)
                    .update(
                            api,
                            record.toBuilder()
                                    .holderIdentity(requireNonNullElse(record.getHolderIdentity(), ""))
                                    .build());
            see(record);
        }

        @Override
        public String identity() {
            return candidate.identity();
        }

        @Override
        public String describe() {
            return "Lease " + policy.get().leaseName(shard);
        }
    }
}
