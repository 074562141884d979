package dev.bidroute.router.workers;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.crds.v1alpha1.WorkerGroup;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.policy.Configuration;
import io.vertx.core.AbstractVerticle;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Keeps the core told of the policy in force, and of the workers that are both listed and healthy. */
public final class WorkerPool extends AbstractVerticle {
    private static final Logger LOG = Logger.getLogger(WorkerPool.class);

    private static final long LLM_D_SCRAPE_MILLIS = 50;

    private final CoreLoop core;
    private final Duration healthInterval;
    private final Map<WorkerAddress, Member> members = new LinkedHashMap<>();
    private Configuration configuration;
    private @Nullable Prober prober;
    private volatile PoolView view;

    public WorkerPool(CoreLoop core, Configuration first, Duration healthInterval) {
        this.core = core;
        this.healthInterval = healthInterval;
        this.configuration = first;
        this.view = new PoolView(first, List.of());
    }

    @Override
    public void start(Promise<Void> started) {
        prober = new Prober(vertx);
        vertx.setPeriodic(
                Math.max(1, healthInterval.toMillis()),
                timer -> members.values().forEach(this::probe));
        vertx.setPeriodic(LLM_D_SCRAPE_MILLIS, timer -> scrapeIfNeeded());
        apply(configuration).onComplete(probed -> started.complete());
    }

    public PoolView view() {
        return view;
    }

    /** May be called from any thread. */
    public void configure(Configuration next) {
        context.runOnContext(now -> {
            if (next.error() != null && !next.error().equals(configuration.error())) {
                LOG.errorf("Keeping the last good policy: %s", next.error());
            } else if (!next.policy().getSpec().equals(configuration.policy().getSpec())) {
                LOG.info("A new policy is in force");
            }
            apply(next);
        });
    }

    /** Ejects a worker that could not be reached, until it passes a probe. May be called from any thread. */
    public Future<Void> eject(WorkerAddress address, Throwable cause) {
        Promise<Void> ejected = Promise.promise();
        context.runOnContext(now -> {
            Member member = members.get(address);
            if (member != null) {
                update(member, () -> member.failed(cause));
            }
            ejected.complete();
        });
        return ejected.future();
    }

    private Future<?> apply(Configuration next) {
        configuration = next;
        Map<WorkerAddress, WorkerGroup> listed = listedWorkers(next);
        members.keySet().retainAll(listed.keySet());
        List<Future<?>> probes = new ArrayList<>();
        listed.forEach((address, group) -> {
            Member known = members.putIfAbsent(address, new Member(address, group));
            if (known == null) {
                probes.add(probe(requireNonNull(members.get(address))));
            } else {
                known.group = group;
            }
        });
        publish();
        return Future.join(probes);
    }

    /** A worker that two groups list belongs to the first, so that its capacity is counted once. */
    private static Map<WorkerAddress, WorkerGroup> listedWorkers(Configuration configuration) {
        Map<WorkerAddress, WorkerGroup> listed = new LinkedHashMap<>();
        for (WorkerGroup group : configuration.policy().getSpec().workers()) {
            configuration.pods().stream()
                    .filter(pod -> pod.ready() && pod.group().equals(group.name()))
                    .forEach(pod -> listed.putIfAbsent(new WorkerAddress(pod.host(), pod.port()), group));
            configuration.endpointsOf(group).forEach(url -> listed.putIfAbsent(WorkerAddress.parse(url), group));
        }
        return listed;
    }

    private Future<?> probe(Member member) {
        if (member.probing) {
            return Future.succeededFuture();
        }
        member.probing = true;
        return requireNonNull(prober)
                .get(member.address, "/health")
                .compose(healthy ->
                        member.isHealthy() ? Future.succeededFuture(member.reportedKvTokens) : readKvTokens(member))
                .onComplete(result -> update(member, () -> {
                    member.probing = false;
                    if (result.succeeded()) {
                        member.reportedKvTokens = result.result();
                        member.answered();
                    } else {
                        member.failed(result.cause());
                    }
                }));
    }

    /** Read whenever a worker comes up, as it may have been restarted with other settings. */
    private Future<OptionalLong> readKvTokens(Member member) {
        return scrape(member).map(EngineMetrics::kvCacheTokens);
    }

    private void scrapeIfNeeded() {
        StrategyName strategy = configuration.policy().getSpec().strategy();
        if (strategy == StrategyName.LlmD || strategy == StrategyName.LlmDFlowControl) {
            members.values().stream()
                    .filter(member -> member.isHealthy() && !member.scraping)
                    .forEach(this::scrape);
        }
    }

    private Future<EngineMetrics> scrape(Member member) {
        member.scraping = true;
        double askedSeconds = core.nowSeconds();
        return requireNonNull(prober)
                .get(member.address, "/metrics")
                .compose(text -> vertx.executeBlocking(() -> EngineMetrics.parse(text.toString(UTF_8), askedSeconds)))
                .otherwise(EngineMetrics.NONE)
                .onSuccess(metrics -> {
                    member.scraping = false;
                    metrics.load().ifPresent(load -> core.report(member.address.url(), load));
                });
    }

    private void update(Member member, Runnable change) {
        String before = member.fault;
        change.run();
        if (!Objects.equals(before, member.fault) && members.get(member.address) == member) {
            LOG.infof(
                    "Worker %s %s",
                    member.address.url(), member.isHealthy() ? "is healthy" : "gets no work: " + member.fault);
            publish();
        }
    }

    private void publish() {
        core.configure(
                configuration.policy().getSpec().toCore(),
                members.values().stream()
                        .filter(Member::isHealthy)
                        .map(Member::toCore)
                        .toList());
        view = new PoolView(
                configuration,
                members.values().stream()
                        .map(member -> new PoolView.Entry(
                                member.address,
                                member.group.name(),
                                member.toCore().capacity(),
                                member.fault))
                        .toList());
    }
}
