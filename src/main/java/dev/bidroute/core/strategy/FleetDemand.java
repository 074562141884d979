package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WaitingQueue;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.ArrivalHistory;
import dev.bidroute.core.pricing.Demand;
import java.util.random.RandomGenerator;

/**
 * The demand on one worker: its share of the requests that wait now, and of those that the history says will come.
 *
 * @param fleetRequests how many there are of both, within the window
 */
record FleetDemand(
        WaitingQueue queue,
        ArrivalHistory<Line> history,
        Bidding bidding,
        double fleetRequests,
        double share,
        RandomGenerator random)
        implements Demand {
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
        Column column;
        double bid;
        if (pick < queue.size()) {
            Ticket waiting = queue.get((int) pick);
            column = waiting.column();
            bid = bidding.bid(waiting);
        } else {
            ArrivalHistory.Arrival<Line> past = history.get((int) (random.nextDouble() * history.size()));
            column = past.column();
            bid = bidding.bid(past.kind(), column, 0);
        }
        return new Sample(bid, column, random.nextDouble());
    }
}
