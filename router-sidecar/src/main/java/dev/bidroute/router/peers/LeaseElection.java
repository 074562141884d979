package dev.bidroute.router.peers;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.RequestConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElectionConfigBuilder;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderElector;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaderElectionRecord;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.LeaseLock;
import io.fabric8.kubernetes.client.extended.leaderelection.resourcelock.Lock;
import java.time.Duration;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * An election on one Kubernetes Lease for each shard. Only what is read from a Lease is reported, so while the API
 * server is out of reach every router keeps the part that it had.
 */
public final class LeaseElection implements Election {
    private static final Logger LOG = Logger.getLogger(LeaseElection.class);
    private static final Duration LEASE = Duration.ofSeconds(5);
    private static final Duration RENEW_DEADLINE = Duration.ofSeconds(4);
    private static final Duration RETRY = Duration.ofMillis(750);

    private record Campaign(LeaderElector elector, CompletableFuture<?> running) {}

    private final Map<Integer, Campaign> campaigns = new HashMap<>();
    private final ExecutorService threads = Executors.newCachedThreadPool();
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
        this.policy = policy;
    }

    @Override
    public synchronized void stand(Candidate candidate, int count) {

        for (int shard = 0; shard < count; shard++) {
            // An elector ends when it has lost its lease.
            if (!campaigns.containsKey(shard) || campaigns.get(shard).running().isDone()) {
                campaigns.put(shard, start(candidate, shard));
            }
        }
        stopFrom(count);
    }

    private void stopFrom(int first) {
        campaigns.forEach((shard, campaign) -> {
            if (shard >= first) {
                threads.execute(() -> campaign.running().cancel(true));
            }
        });
        campaigns.keySet().removeIf(shard -> shard >= first);
    }

    private Campaign start(Candidate candidate, int shard) {
        LeaderElector elector = new LeaderElector(
                client,
                new LeaderElectionConfigBuilder()
                        .withLock(new WatchedLock(candidate, shard))
                        .withLeaseDuration(LEASE)
                        .withRenewDeadline(RENEW_DEADLINE)
                        .withRetryPeriod(RETRY)
                        .withLeaderCallbacks(new LeaderCallbacks(() -> {}, () -> {}, holder -> {}))
                        .build(),
                threads);
        return new Campaign(elector, elector.start());
    }

    @Override
    public void resign(int shard) {
        Campaign campaign;
        synchronized (this) {
            campaign = campaigns.get(shard);
        }
        if (campaign != null) {
            campaign.elector().release();
        }
    }

    @Override
    public synchronized void close() {
        stopFrom(0);
        threads.shutdown();
    }

    /**
     * Reports each record that passes, and shows a vacant lease as taken while the candidate would leave it to another.
     */
    private final class WatchedLock implements Lock {
        private final Candidate candidate;
        private final int shard;
        private @Nullable LeaseLock lease;
        private boolean failing;

        WatchedLock(Candidate candidate, int shard) {
            this.candidate = candidate;
            this.shard = shard;
        }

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
            report(record);
            String holder = requireNonNullElse(record.getHolderIdentity(), "");
            ZonedDateTime vacantSince =
                    record.getRenewTime().plus(holder.isEmpty() ? Duration.ZERO : record.getLeaseDuration());
            return holder.equals(identity())
                            || candidate.accepts(
                                    shard, Duration.between(vacantSince, now).toMillis() / 1000.0)
                    ? record
                    : taken;
        }

        @Override
        public void create(KubernetesClient api, LeaderElectionRecord record) {
            requireNonNull(lease).create(api, record);
            report(record);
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
            report(record);
        }

        private void report(LeaderElectionRecord record) {
            candidate.observed(
                    shard, new Term(requireNonNullElse(record.getHolderIdentity(), ""), record.getLeaderTransitions()));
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
