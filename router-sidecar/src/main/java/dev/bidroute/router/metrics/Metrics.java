package dev.bidroute.router.metrics;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.router.workers.PoolView;
import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.MultiGauge;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import io.micrometer.prometheusmetrics.PrometheusConfig;
import io.micrometer.prometheusmetrics.PrometheusMeterRegistry;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.ToDoubleFunction;
import java.util.stream.LongStream;

/** The router's metrics. Every series exists from the start, and no label holds a client's text. */
public final class Metrics {
    private static final Duration[] BUCKETS = LongStream.of(
                    10, 50, 100, 250, 500, 1000, 2000, 5000, 10_000, 30_000, 60_000, 120_000, 300_000)
            .mapToObj(Duration::ofMillis)
            .toArray(Duration[]::new);

    private final PrometheusMeterRegistry registry = new PrometheusMeterRegistry(PrometheusConfig.DEFAULT);
    private final Map<Outcome, Counter> outcomes = new EnumMap<>(Outcome.class);
    private final Timer queueWait = latency("bidroute.queue.wait", "From arrival to release.");
    private final Timer firstToken = latency("bidroute.first.token", "From arrival to the first token of a stream.");
    private final Timer endToEnd = latency("bidroute.end.to.end", "From arrival to the end of a completed request.");
    private final AtomicInteger queued = gauge("bidroute.queued.requests", "Requests that wait in the router.");
    private final AtomicInteger running = gauge("bidroute.running.requests", "Requests on workers.");
    private final AtomicInteger healthyWorkers = gauge("bidroute.healthy.workers", "Workers that take new work.");
    private final AtomicInteger silentWorkers =
            gauge("bidroute.unreporting.workers", "Healthy workers whose metrics do not give their load.");
    private final AtomicInteger policyError =
            gauge("bidroute.policy.error", "1 while the newest policy is not the one in force.");
    private final MultiGauge slots = byWorker("bidroute.worker.sequences", "Batch slots in use, by the ledger.");
    private final MultiGauge kvTokens = byWorker("bidroute.worker.kv.tokens", "KV cache in use, by the ledger.");

    public Metrics() {
        for (Outcome outcome : EnumSet.complementOf(EnumSet.of(Outcome.HANDED_OVER))) {
            outcomes.put(
                    outcome,
                    Counter.builder("bidroute.requests")
                            .description("Requests that have ended.")
                            .tag("outcome", outcome.label())
                            .register(registry));
        }
    }

    private Timer latency(String name, String description) {
        return Timer.builder(name)
                .description(description)
                .serviceLevelObjectives(BUCKETS)
                .register(registry);
    }

    private AtomicInteger gauge(String name, String description) {
        AtomicInteger value = new AtomicInteger();
        Gauge.builder(name, value::get).description(description).register(registry);
        return value;
    }

    private MultiGauge byWorker(String name, String description) {
        return MultiGauge.builder(name).description(description).register(registry);
    }

    public void released(double waitedSeconds) {
        record(queueWait, waitedSeconds);
    }

    public void firstToken(double seconds) {
        record(firstToken, seconds);
    }

    public void ended(Outcome outcome, double seconds) {
        requireNonNull(outcomes.get(outcome)).increment();
        if (outcome == Outcome.COMPLETED) {
            record(endToEnd, seconds);
        }
    }

    private static void record(Timer timer, double seconds) {
        timer.record((long) (seconds * 1e9), TimeUnit.NANOSECONDS);
    }

    /** In Prometheus's text format. A worker's series go when it does. */
    public synchronized String scrape(Snapshot snapshot, PoolView pool) {
        queued.set(snapshot.queued());
        running.set(snapshot.running());
        healthyWorkers.set(pool.healthy().size());
        silentWorkers.set((int)
                pool.healthy().stream().filter(worker -> !worker.reporting()).count());
        policyError.set(pool.configuration().error() == null ? 0 : 1);
        set(slots, snapshot, Snapshot.WorkerState::slots);
        set(kvTokens, snapshot, worker -> (double) worker.kvTokens());
        return registry.scrape();
    }

    private static void set(MultiGauge gauge, Snapshot snapshot, ToDoubleFunction<Snapshot.WorkerState> value) {
        List<MultiGauge.Row<?>> rows = new ArrayList<>();
        snapshot.workers()
                .forEach(worker -> rows.add(
                        MultiGauge.Row.of(Tags.of("worker", worker.spec().id()), value.applyAsDouble(worker))));
        gauge.register(rows, true);
    }
}
