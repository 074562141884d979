package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.pricing.Quote;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;

/**
 * Releases requests by their margin: what they bid, less what their capacity costs.
 *
 * <ol>
 *   <li>Requests are ranked at the fleet's mean prices, and each goes to the worker on which it is cheapest. That takes
 *       one pass over the queue, where ranking every pair would take one for each worker.
 *   <li>A request with a negative margin may use capacity that would otherwise idle. But each better request that
 *       fitted nowhere first claims a worker, so that the room that it needs is not nibbled away.
 *   <li>The {@link OverdueLane} has its turn between releases.
 * </ol>
 */
final class BidPrice implements Strategy {
    /** What a typical request pays for its slot when the price is zero, so that equal bids go shortest first. */
    private static final double FLOOR_COST = 0.05;

    private final Ranking ranking = new Ranking();
    private final Market market;
    private final OverdueLane overdue;
    private final RandomGenerator random;

    BidPrice(RandomGenerator random) {
        this.random = random;
        this.market = new Market(random);
        this.overdue = new OverdueLane(random);
    }

    @Override
    public void arrived(Ticket ticket, double nowSeconds) {
        market.arrived(ticket, nowSeconds);
    }

    @Override
    public void periodPassed(Round round) {
        market.update(round);
    }

    @Override
    public Optional<Quote> quote(Worker worker) {
        return market.quote(worker);
    }

    @Override
    public void release(Round round) {
        Bidding bidding = Bidding.in(round);
        List<Worker> unclaimed = new ArrayList<>(round.workers());
        double floorPrice = FLOOR_COST / market.typicalColumn().slotSteps();
        overdue.serve(round);
        ranking.offerBestFirst(
                round,
                ticket -> bidding.bid(ticket)
                        - market.fleetPrices().cost(ticket.column())
                        - floorPrice * ticket.column().slotSteps(),
                ticket -> place(round, ticket, bidding.bid(ticket), unclaimed));
    }

    private void place(Round round, Ticket ticket, double bid, List<Worker> unclaimed) {
        Worker worker = Choice.lowest(
                round.workers(),
                candidate -> !overdue.holds(candidate)
                        && (bid > cost(ticket, candidate) || unclaimed.contains(candidate))
                        && candidate.hasRoomFor(ticket),
                candidate -> cost(ticket, candidate) + candidate.loadWith(ticket.request()),
                random);
        if (worker == null) {
            unclaimed.remove(Choice.lightestThatCouldHold(unclaimed, ticket, random));
        } else {
            round.release(ticket, worker);
            overdue.anotherWasReleased();
            overdue.serve(round);
        }
    }

    private double cost(Ticket ticket, Worker worker) {
        return market.pricesOn(worker).cost(ticket.column());
    }
}
