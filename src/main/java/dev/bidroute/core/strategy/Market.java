package dev.bidroute.core.strategy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.ArrivalHistory;
import dev.bidroute.core.pricing.PriceLearner;
import dev.bidroute.core.pricing.Quote;
import dev.bidroute.core.pricing.Supply;
import dev.bidroute.core.timing.Timing;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.random.RandomGenerator;

/**
 * Keeps the prices current. Every period each group's are learned against the next of its workers in turn, so that work
 * does not grow with the fleet.
 */
final class Market {
    /** What a typical request pays for its slot when prices are zero, so that there is always a cost to divide by. */
    private static final double FLOOR_COST = 0.05;

    private static final double WANTED_LOAD = 0.85;
    private static final double CATCH_UP_SECONDS = 60;

    private final ArrivalHistory<FleetDemand.Kind> history = new ArrivalHistory<>();
    private final PriceLearner learner = new PriceLearner();
    private final Map<String, PriceGroup> groupsByName = new LinkedHashMap<>();
    /** For the models that have been sampled in this period. */
    private final Map<String, Double> servingShares = new HashMap<>();

    private final RandomGenerator random;
    private final boolean learning;
    private List<Worker> groupedWorkers = List.of();
    private PriceGroup[] groups = {};
    private Column typical = history.typicalColumn();
    private double floorPerSlotStep;
    private BatchBudget budget = new BatchBudget(0, 0);
    private double fleetRate;
    private double updatedSeconds;
    private long turn;
    private boolean modelsDiffer;

    Market(RandomGenerator random, boolean learning) {
        this.random = random;
        this.learning = learning;
    }

    void arrived(Ticket ticket, double nowSeconds) {
        history.add(new ArrivalHistory.Arrival<>(
                nowSeconds,
                ticket.column(),
                new FleetDemand.Kind(ticket.line(), ticket.request().model())));
    }

    /** At the fleet's mean prices. */
    double cost(Column column) {
        double cost = floorPerSlotStep * column.slotSteps();
        for (PriceGroup group : groups) {
            cost += group.shareOfFleet * group.prices.cost(column, group.timing);
        }
        return cost;
    }

    double cost(Column column, PriceGroup group) {
        return floorPerSlotStep * column.slotSteps() + group.prices.cost(column, group.timing);
    }

    PriceGroup groupOf(Worker worker) {
        return requireNonNull(groupsByName.get(worker.spec().group()));
    }

    /** The share of a worker's {@link BatchBudget} that its running requests take. */
    double shareOfBudget(Worker worker) {
        return worker.addedSeconds() / budget.secondsPerStep(worker.timing(), typical);
    }

    Optional<Quote> quote(Worker worker) {
        return Optional.ofNullable(groupsByName.get(worker.spec().group()))
                .map(group -> group.prices.quote(typical, worker.timing()));
    }

    Optional<Quote> quoteAt(Worker worker, int step) {
        return Optional.ofNullable(groupsByName.get(worker.spec().group()))
                .map(group -> group.prices.quoteAt(typical, worker.timing(), step));
    }

    /** Enough to serve what arrives with room to spare, and to work the queue off within a while. */
    double wantedWorkers(Round round) {
        double requestsPerSecond = history.requestsPerSecond(round.nowSeconds()) / WANTED_LOAD
                + round.queue().size() / CATCH_UP_SECONDS;
        return fleetRate > 0 ? round.workers().size() * requestsPerSecond / fleetRate : 0;
    }

    /** Must be called before the market is used in a round. */
    void open(Round round, Bidding bidding) {
        if (round.workers() != groupedWorkers) {
            groupedWorkers = round.workers();
            modelsDiffer = groupedWorkers.stream()
                    .anyMatch(worker -> !worker.spec().models().isEmpty());
            groupsByName.values().forEach(group -> group.workers.clear());
            for (Worker worker : groupedWorkers) {
                groupsByName
                        .computeIfAbsent(worker.spec().group(), name -> new PriceGroup())
                        .workers
                        .add(worker);
            }
            groupsByName.values().removeIf(group -> group.workers.isEmpty());
            groups = groupsByName.values().toArray(PriceGroup[]::new);
            survey(round, bidding);
        }
    }

    private void survey(Round round, Bidding bidding) {
        servingShares.clear();
        typical = history.typicalColumn();
        floorPerSlotStep = FLOOR_COST / typical.slotSteps();
        fleetRate = 0;
        for (PriceGroup group : groups) {
            group.timing = Timing.meanOf(group.workers, Worker::timing);
            fleetRate += group.serviceRate(typical);
        }
        for (PriceGroup group : groups) {
            group.shareOfFleet = group.serviceRate(typical) / fleetRate;
        }
        budget = BatchBudget.of(bidding.reward(), round.queue().size() / fleetRate);
    }

    void update(Round round, Bidding bidding) {
        open(round, bidding);
        survey(round, bidding);
        for (PriceGroup group : groups) {
            Worker worker = group.workers.get((int) (turn % group.workers.size()));
            group.prices.shift((round.nowSeconds() - updatedSeconds) / worker.stepSeconds());
            if (learning && history.size() > 0) {
                learn(group, worker, round, bidding);
            }
        }
        updatedSeconds = round.nowSeconds();
        turn++;
    }

    private void learn(PriceGroup group, Worker worker, Round round, Bidding bidding) {
        Timing timing = group.timing;
        double budgetSeconds = budget.secondsPerStep(timing, typical);
        // Prices matter on a worker that has sold all it has, so the window is as long as it is there.
        double fullStepSeconds = timing.floorSeconds()
                + Math.min(budgetSeconds, group.fullBatch(typical) * timing.addedSeconds(typical));
        double comingRequests =
                history.requestsPerSecond(round.nowSeconds()) * PriceLearner.windowSeconds(fullStepSeconds);
        learner.update(
                group.prices,
                new Supply(worker.ledger(), worker.available(), timing, budgetSeconds),
                new FleetDemand(
                        round.queue(),
                        history,
                        bidding,
                        round.queue().size() + comingRequests,
                        group.shareOfFleet / group.workers.size(),
                        model -> weightOn(worker, model),
                        random));
    }

    /** A model's requests fall only on the workers that serve it, so the fewer those are, the more each one gets. */
    private double weightOn(Worker worker, String model) {
        if (!modelsDiffer) {
            return 1;
        }
        return worker.spec().serves(model) ? 1 / servingShares.computeIfAbsent(model, this::servingShare) : 0;
    }

    private double servingShare(String model) {
        return Arrays.stream(groups)
                .mapToDouble(group -> group.shareOfFleet * group.shareThatServes(model))
                .sum();
    }
}
