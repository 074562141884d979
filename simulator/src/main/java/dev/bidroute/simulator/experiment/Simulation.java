package dev.bidroute.simulator.experiment;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Dispatcher;
import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerLoad;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.pricing.Quote;
import dev.bidroute.simulator.engine.Engine;
import dev.bidroute.simulator.engine.Sequence;
import dev.bidroute.simulator.results.Measurement;
import dev.bidroute.simulator.trace.TraceRequest;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * One run in virtual time: the real routing core in front of model engines, with no network between them. It goes on
 * until every request has ended, and the same inputs always give the same result.
 */
public final class Simulation {
    /** As often as llm-d reads its workers' metrics. */
    private static final double SCRAPE_SECONDS = 0.05;

    private static final int PRICE_SAMPLES = 300;

    /** A request as it truly is, and as the router sees it. */
    public record Arrival(TraceRequest truth, Request described) {}

    private record Step(double endSeconds, long number, Engine engine) {}

    private final Dispatcher dispatcher;
    private final Map<String, Engine> engines = new LinkedHashMap<>();
    private final PriorityQueue<Step> steps =
            new PriorityQueue<>(Comparator.comparingDouble(Step::endSeconds).thenComparingLong(Step::number));
    private final Set<Engine> stepping = new HashSet<>();
    /** Engines that may have work and no step under way. */
    private final List<Engine> toWake = new ArrayList<>();

    private final List<Measurement> measurements = new ArrayList<>();
    private final SortedMap<Double, Quote> prices = new TreeMap<>();
    private double nextSampleSeconds;
    private double nextScrapeSeconds;
    private long stepCount;
    private double nowSeconds;

    public Simulation(Dispatcher dispatcher, Fleet fleet) {
        this.dispatcher = dispatcher;
        fleet.members().forEach(member -> engines.put(member.described().id(), new Engine(member.engine())));
        dispatcher.workersChanged(
                fleet.members().stream().map(Fleet.Member::described).toList());
    }

    /** Returns one measurement for each arrival. */
    public List<Measurement> run(List<Arrival> arrivals) {
        int next = 0;
        while (measurements.size() < arrivals.size()) {
            double arrivalSeconds =
                    next < arrivals.size() ? arrivals.get(next).truth().arrivalSeconds() : Double.POSITIVE_INFINITY;
            double stepSeconds =
                    steps.isEmpty() ? Double.POSITIVE_INFINITY : steps.element().endSeconds();
            double tickSeconds =
                    measurements.size() < next ? nowSeconds + Dispatcher.PERIOD_SECONDS : Double.POSITIVE_INFINITY;
            nowSeconds = Math.min(tickSeconds, Math.min(arrivalSeconds, stepSeconds));
            if (stepSeconds <= nowSeconds) {
                finishStep(steps.remove().engine());
            } else if (arrivalSeconds <= nowSeconds) {
                new Client(arrivals.get(next++)).send();
            }
            scrapeIfDue();
            samplePricesIfDue(arrivals.get(arrivals.size() - 1).truth().arrivalSeconds());
            dispatcher.timePassed(nowSeconds);
            toWake.forEach(this::beginStep);
            toWake.clear();
        }
        return measurements;
    }

    private void scrapeIfDue() {
        if (nowSeconds >= nextScrapeSeconds) {
            nextScrapeSeconds = nowSeconds + SCRAPE_SECONDS;
            engines.forEach((id, engine) -> dispatcher.workerReported(
                    id, new WorkerLoad(engine.running(), engine.waiting(), engine.kvUsage(), nowSeconds)));
        }
    }

    private void samplePricesIfDue(double lastArrivalSeconds) {
        if (nowSeconds >= nextSampleSeconds) {
            nextSampleSeconds = nowSeconds + Math.max(1, Math.max(nowSeconds, lastArrivalSeconds) / PRICE_SAMPLES);
            Snapshot snapshot = dispatcher.snapshot();
            if (snapshot.bottleneck() != Snapshot.Bottleneck.Unknown) {
                prices.put(nowSeconds, snapshot.meanQuote());
            }
        }
    }

    /** The fleet's mean prices over time. Empty under a baseline. */
    public SortedMap<Double, Quote> prices() {
        return prices;
    }

    private void finishStep(Engine engine) {
        engine.finishStep();
        stepping.remove(engine);
        toWake.add(engine);
    }

    private void beginStep(Engine engine) {
        if (!engine.isIdle() && stepping.add(engine)) {
            steps.add(new Step(nowSeconds + engine.beginStep(), stepCount++, engine));
        }
    }

    public Collection<Engine> engines() {
        return engines.values();
    }

    private final class Client implements Ticket.Listener, Sequence.Listener {
        private final Arrival arrival;
        private @Nullable Ticket ticket;
        private double firstTokenSeconds;
        private int outputTokens;

        Client(Arrival arrival) {
            this.arrival = arrival;
        }

        void send() {
            ticket = dispatcher.arrived(arrival.described(), this, nowSeconds);
        }

        @Override
        public void released(WorkerSpec worker, @Nullable WorkerSpec prefill) {
            if (prefill == null) {
                submit(worker, arrival.truth().outputTokens(), this);
            } else {
                submit(prefill, 1, (tokens, finished) -> {
                    dispatcher.prefilled(requireNonNull(ticket), nowSeconds);
                    released(worker, null);
                });
            }
        }

        private void submit(WorkerSpec worker, int tokens, Sequence.Listener listener) {
            Engine engine = requireNonNull(engines.get(worker.id()));
            engine.submit(new Sequence(
                    arrival.truth().promptTokens(), tokens, arrival.truth().prefix(), listener));
            toWake.add(engine);
        }

        @Override
        public void generated(int tokens, boolean finished) {
            outputTokens = tokens;
            if (tokens == 1) {
                firstTokenSeconds = elapsedSeconds();
            }
            if (finished || arrival.described().streamed()) {
                dispatcher.progressed(requireNonNull(ticket), tokens, nowSeconds);
            }
            if (finished) {
                dispatcher.ended(requireNonNull(ticket), Outcome.COMPLETED);
            }
        }

        @Override
        public void ended(Outcome outcome) {
            measurements.add(
                    outcome == Outcome.COMPLETED
                            ? new Measurement(arrival.truth(), true, firstTokenSeconds, elapsedSeconds(), outputTokens)
                            : Measurement.rejected(arrival.truth(), elapsedSeconds()));
        }

        private double elapsedSeconds() {
            return nowSeconds - arrival.truth().arrivalSeconds();
        }
    }
}
