package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Valuation;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.pricing.Quote;
import java.util.Optional;
import java.util.OptionalDouble;
import java.util.Set;
import java.util.random.RandomGenerator;

/**
 * Releases requests in the order of their class's priority, and then of their bid for each unit of cost.
 *
 * <p>The paper ranks by bid minus cost. That favours whatever is large when prices are low, and charges for prompt size
 * alone when the nearest prices spike. The ratio is the order in which the linear program itself fills up.
 */
final class BidPrice implements Strategy {
    /** Under tail weights a late request earns nothing. With this it still takes capacity that would idle. */
    private static final double LEAST_BID = 1e-3;

    private final Ranking ranking = new Ranking();
    private final Shedder shedder = new Shedder();
    private final Market market;
    private final Guarantees guarantees;
    private final RandomGenerator random;
    private final boolean sizesBatches;
    private Valuation.Obstacle obstacle = Valuation.Obstacle.BatchSlots;

    BidPrice(RandomGenerator random, Set<Part> parts) {
        this.random = random;
        this.market = new Market(random, parts.contains(Part.PRICES));
        this.guarantees = new Guarantees(random);
        this.sizesBatches = parts.contains(Part.BATCH_SIZING);
    }

    @Override
    public void queued(Ticket ticket, double nowSeconds) {
        market.arrived(ticket, nowSeconds);
        ranking.add(ticket);
    }

    @Override
    public void dequeued(Ticket ticket) {
        ranking.remove(ticket);
    }

    @Override
    public void periodPassed(Round round) {
        Bidding bidding = Bidding.in(round);
        market.update(round, bidding);
        shedder.shed(round, ticket -> worth(bidding, ticket));
    }

    @Override
    public void release(Round round) {
        Bidding bidding = Bidding.in(round);
        market.open(round, bidding);
        Placement placement = new Placement(market, round, sizesBatches, random);
        serveGuarantees(round, bidding, placement);
        if (placement.isOpen()) {
            ranking.offerBestFirst(round, ticket -> worth(bidding, ticket), ticket -> {
                Worker worker = placement.choose(ticket, bidding.bid(ticket) + LEAST_BID);
                if (worker != null) {
                    release(round, ticket, worker, valuation(bidding, ticket, false), placement);
                    guarantees.released(round);
                    serveGuarantees(round, bidding, placement);
                }
                return placement.isOpen();
            });
        }
        if (!round.queue().isEmpty()) {
            obstacle = placement.obstacle();
        }
    }

    /** The rank of its class, plus a fraction that grows with bid over cost. */
    private double worth(Bidding bidding, Ticket ticket) {
        double bid = bidding.bid(ticket) + LEAST_BID;
        return ticket.line().rank() + bid / (bid + market.cost(ticket.column()));
    }

    private void serveGuarantees(Round round, Bidding bidding, Placement placement) {
        guarantees
                .serve(
                        round,
                        (ticket, worker) -> release(round, ticket, worker, valuation(bidding, ticket, true), placement))
                .ifPresent(placement::close);
    }

    private Valuation valuation(Bidding bidding, Ticket ticket, boolean guaranteed) {
        return new Valuation(
                bidding.terms(ticket), bidding.bid(ticket), market.cost(ticket.column()), obstacle, guaranteed);
    }

    private void release(Round round, Ticket ticket, Worker worker, Valuation valuation, Placement placement) {
        round.release(ticket, worker, valuation);
        placement.taken(worker);
        shedder.released(ticket);
    }

    @Override
    public Optional<Quote> quote(Worker worker) {
        return market.quote(worker);
    }

    @Override
    public Optional<Quote> quoteAt(Worker worker, int step) {
        return market.quoteAt(worker, step);
    }

    @Override
    public OptionalDouble wantedWorkers(Round round) {
        return OptionalDouble.of(market.wantedWorkers(round));
    }
}
