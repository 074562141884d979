package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WaitingQueue;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.ArrivalHistory;
import dev.bidroute.core.pricing.Demand;
import dev.bidroute.core.pricing.PriceLearner;
import dev.bidroute.core.pricing.Prices;
import dev.bidroute.core.pricing.Quote;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.random.RandomGenerator;

/**
 * Keeps every worker's prices current. Each worker is priced against its own ledger and its share of the demand, which
 * is the requests that wait now and those that the history says will come.
 */
final class Market {

    /** Bounds a period's work in a large fleet, whose workers then take turns. */
    private static final int MAX_UPDATES_PER_PERIOD = 8;

    private final ArrivalHistory history = new ArrivalHistory();
    private final PriceLearner learner = new PriceLearner();
    private final Prices fleetPrices = new Prices();
    private final RandomGenerator random;
    private final Map<Worker, Prices> pricesByWorker = new HashMap<>();
    private double updatedSeconds;
    private long turn;

    Market(RandomGenerator random) {
        this.random = random;
    }

    void arrived(Ticket ticket, double nowSeconds) {
        history.add(new ArrivalHistory.Arrival(
                nowSeconds, ticket.request(), ticket.estimate().expectedTokens()));
    }

    /** The mean over the workers. */
    Prices fleetPrices() {
        return fleetPrices;
    }

    /** A worker that has just joined is empty, and starts at zero. */
    Prices pricesOn(Worker worker) {
        return pricesByWorker.computeIfAbsent(worker, unpriced -> new Prices());
    }

    Optional<Quote> quote(Worker worker) {
        return Optional.ofNullable(pricesByWorker.get(worker)).map(prices -> prices.quote(history.typicalColumn()));
    }

    Column typicalColumn() {
        return history.typicalColumn();
    }

    void update(Round round) {
        List<Worker> workers = round.workers();
        List<Prices> all = workers.stream().map(this::pricesOn).toList();
        if (pricesByWorker.size() > workers.size()) {
            pricesByWorker.keySet().retainAll(new HashSet<>(workers));
        }
        for (Worker worker : workers) {
            pricesOn(worker).shift((round.nowSeconds() - updatedSeconds) / worker.stepSeconds());
        }
        updatedSeconds = round.nowSeconds();
        if (history.size() + round.queue().size() > 0) {
            learn(round);
        }
        fleetPrices.average(all);
    }

    private void learn(Round round) {
        List<Worker> workers = round.workers();
        Bidding bidding = Bidding.in(round);
        double fleetRate = workers.stream().mapToDouble(this::serviceRate).sum();
        for (int updated = 0; updated < Math.min(workers.size(), MAX_UPDATES_PER_PERIOD); updated++) {
            Worker worker = workers.get((int) (turn++ % workers.size()));
            double arrivals =
                    history.requestsPerSecond(round.nowSeconds()) * PriceLearner.windowSeconds(worker.stepSeconds());
            Demand demand = new WorkerDemand(round.queue(), bidding, arrivals, serviceRate(worker) / fleetRate);
            learner.update(pricesOn(worker), worker.ledger(), worker.spec().capacity(), demand);
        }
    }

    /** Typical requests a second that a worker can serve, which is how unequal workers share the demand. */
    private double serviceRate(Worker worker) {
        Column typical = history.typicalColumn();
        Capacity capacity = worker.spec().capacity();
        return Math.min(capacity.slots() / typical.slotSteps(), capacity.kvTokens() / typical.tokenSteps())
                / worker.stepSeconds();
    }

    private final class WorkerDemand implements Demand {
        private final WaitingQueue queue;
        private final Bidding bidding;
        private final double fleetRequests;
        private final double share;

        WorkerDemand(WaitingQueue queue, Bidding bidding, double fleetArrivals, double share) {
            this.queue = queue;
            this.bidding = bidding;
            this.fleetRequests = queue.size() + fleetArrivals;
            this.share = share;
        }

        @Override
        public double expectedRequests() {
            return fleetRequests * share;
        }

        @Override
        public Column typicalColumn() {
            return history.typicalColumn();
        }

        @Override
        public Sample draw() {
            double pick = random.nextDouble(fleetRequests);
            if (pick < queue.size()) {
                Ticket waiting = queue.get((int) pick);
                return new Sample(bidding.bid(waiting), waiting.column(), random.nextDouble());
            }
            ArrivalHistory.Arrival past = history.get(random.nextInt(history.size()));
            return new Sample(
                    bidding.bid(past.request(), past.outputTokens(), 0),
                    past.request().column(0, past.outputTokens()),
                    random.nextDouble());
        }
    }
}
