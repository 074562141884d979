package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WaitingQueue;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.ArrivalHistory;
import dev.bidroute.core.pricing.Demand;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;

/**
 * The demand on one worker: its share of the requests that wait now, and of those that the history says will come.
 *
 * @param fleetRequests how many there are of both, within the window
 * @param weightOfModel what a request for each model counts for on this worker
 */
record FleetDemand(
        WaitingQueue queue,
        ArrivalHistory<Kind> history,
        Bidding bidding,
        double fleetRequests,
        double share,
        ToDoubleFunction<String> weightOfModel,
        RandomGenerator random)
        implements Demand {
    /** What is kept of a past request beside its column. */
    record Kind(Line line, String model) {}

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
        double pick = random.nextDouble() * fleetRequests;
        if (pick < queue.size()) {
            Ticket waiting = queue.get((int) pick);
            return sample(
                    bidding.bid(waiting), waiting.column(), waiting.request().model());
        }
        ArrivalHistory.Arrival<Kind> past = history.get((int) (random.nextDouble() * history.size()));
        return sample(
                bidding.bid(past.kind().line(), past.column(), 0),
                past.column(),
                past.kind().model());
    }

    private Sample sample(double bid, Column column, String model) {
        return new Sample(bid, column, random.nextDouble(), weightOfModel.applyAsDouble(model));
    }
}
