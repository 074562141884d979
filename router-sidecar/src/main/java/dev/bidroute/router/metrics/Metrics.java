package dev.bidroute.router.metrics;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.router.admission.CoreLoop;
import dev.bidroute.router.workers.PoolView;
import io.micrometer.core.instrument.DistributionSummary;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** The router's metrics. Every series exists before its first event, and no label holds a client's text. */
public final class Metrics implements CoreLoop.Observer {
    private static final double[] RATIO_BUCKETS = {0.125, 0.25, 0.5, 0.8, 1.25, 2, 4, 8};
    private static final Duration[] DECISION_BUCKETS = LongStream.of(10, 50, 250, 1000, 5000, 25_000)
            .mapToObj(micros -> Duration.of(micros, ChronoUnit.MICROS))
            .toArray(Duration[]::new);

    private final PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final Map<String, ClassMeters> classes = new ConcurrentHashMap<>();
    private final Map<String, MultiGauge> gauges = new HashMap<>();
    private final Timer decision = Timer.builder("bidroute.decision")
            .description("What the core takes to update prices and release requests, each time.")
            .serviceLevelObjectives(DECISION_BUCKETS)
            .register(registry);
    private final DistributionSummary predictionRatio = DistributionSummary.builder("bidroute.prediction.ratio")
            .description("An output's real length over that expected on arrival.")
            .serviceLevelObjectives(RATIO_BUCKETS)
            .register(registry);

    private ClassMeters of(RequestClass requestClass) {
        return classes.computeIfAbsent(requestClass.name(), name -> ClassMeters.register(registry, name));
    }

    public void released(RequestClass requestClass, double waitedSeconds) {
        record(of(requestClass).queueWait(), waitedSeconds);
    }

    public void firstToken(RequestClass requestClass, double seconds) {
        record(of(requestClass).firstToken(), seconds);
        of(requestClass)
                .firstTokenVerdicts()
                .count(seconds <= requestClass.thresholds().firstTokenSeconds());
    }

    /** A stream that never had its first token misses that threshold too. */
    public void ended(RequestClass requestClass, Outcome outcome, double seconds, boolean awaitedFirstToken) {
        ClassMeters meters = of(requestClass);
        requireNonNull(meters.outcomes().get(outcome)).increment();
        if (outcome == Outcome.COMPLETED) {
            record(meters.endToEnd(), seconds);
            meters.endToEndVerdicts().count(seconds <= requestClass.thresholds().endToEndSeconds());
        } else if (!outcome.isClientsDoing()) {
            meters.endToEndVerdicts().count(false);
            if (awaitedFirstToken) {
                meters.firstTokenVerdicts().count(false);
            }
        }
    }

    @Override
    public void decided(double seconds) {
        record(decision, seconds);
    }

    @Override
    public void predicted(int expectedTokens, int realTokens) {
        predictionRatio.record((double) realTokens / expectedTokens);
    }

    private static void record(Timer timer, double seconds) {
        timer.record((long) (seconds * 1e9), TimeUnit.NANOSECONDS);
    }

    /** In Prometheus's text format. The series of a worker or a class go when it does. */
    public synchronized String scrape(Snapshot snapshot, PoolView pool, boolean leaderUnreachable) {
        followClasses(pool.policy().classes());
        List<PoolView.Entry> healthy = pool.healthy();
        set("bidroute.running.requests", "Requests on workers.", snapshot.running());
        set("bidroute.healthy.workers", "Workers that take new work.", healthy.size());
        set(
                "bidroute.unreporting.workers",
                "Healthy workers whose metrics do not give their load.",
                healthy.stream().filter(worker -> !worker.reporting()).count());
        set(
                "bidroute.wanted.workers",
                "The workers that this router's traffic and queue call for. Scale on the sum over routers.",
                snapshot.wantedWorkers());
        set(
                "bidroute.policy.error",
                "1 while the newest policy is not the one in force.",
                pool.configuration().error() == null ? 0 : 1);
        set(
                "bidroute.leader.unreachable",
                "1 while this router cannot reach a leader that it needs.",
                leaderUnreachable ? 1 : 0);
        set(
                "bidroute.target.out.of.reach",
                "1 while a target is missed with all of the weight on it.",
                snapshot.endToEnd().outOfReach() || snapshot.firstToken().outOfReach() ? 1 : 0);
        set(
                "bidroute.queued.requests",
                "Requests that wait in the router.",
                snapshot.queuedByClass().entrySet().stream()
                        .map(entry -> Map.entry(Tags.of("class", entry.getKey()), entry.getValue())));
        set(
                "bidroute.worker.sequences",
                "Batch slots in use, by the ledger.",
                snapshot.workers().stream().map(worker -> Map.entry(tagsOf(worker), worker.slots())));
        set(
                "bidroute.worker.kv.tokens",
                "KV cache in use, by the ledger.",
                snapshot.workers().stream().map(worker -> Map.entry(tagsOf(worker), worker.kvTokens())));
        set(
                "bidroute.price",
                "What a typical request pays for a resource, in units of the policy's loss.",
                snapshot.workers().stream().flatMap(Metrics::prices));
        return registry.scrape();
    }

    private void followClasses(List<RequestClass> listed) {
        listed.forEach(this::of);
        for (String name : List.copyOf(classes.keySet())) {
            if (listed.stream().noneMatch(requestClass -> requestClass.name().equals(name))) {
                classes.remove(name);
                registry.getMeters().stream()
                        .filter(meter -> name.equals(meter.getId().getTag("class")))
                        .forEach(registry::remove);
            }
        }
    }

    private static Tags tagsOf(Snapshot.WorkerState worker) {
        return Tags.of("worker", worker.spec().id(), "group", worker.spec().group());
    }

    private static Stream<Map.Entry<Tags, Double>> prices(Snapshot.WorkerState worker) {
        return worker.quote().stream()
                .flatMap(quote -> Map.of(
                        "batch_slots", quote.batchSlots(), "kv_cache", quote.kvCache(), "gpu_time", quote.gpuTime())
                        .entrySet()
                        .stream())
                .map(price -> Map.entry(tagsOf(worker).and("resource", price.getKey()), price.getValue()));
    }

    private void set(String name, String description, Number value) {
        set(name, description, Stream.of(Map.entry(Tags.empty(), value)));
    }

    private <N extends Number> void set(String name, String description, Stream<Map.Entry<Tags, N>> values) {
        List<MultiGauge.Row<?>> rows = new ArrayList<>();
        values.forEach(value -> rows.add(MultiGauge.Row.of(value.getKey(), value.getValue())));
        gauges.computeIfAbsent(
                        name,
                        unseen -> MultiGauge.builder(name)
                                .description(description)
                                .register(registry))
                .register(rows, true);
    }
}
