package dev.bidroute.core.strategy;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.Choice;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Valuation;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.timing.Timing;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Finds workers for requests in one round. A worker takes a request if it has room at every future step, will reach its
 * prompt soon, and is paid enough for the delay to its batch. Of those that would, the one where it does least harm
 * wins.
 */
final class Placement {
    /**
     * Enough prefill is sent ahead to keep a worker busy until the next round. Any more could no longer be reordered.
     */
    private static final double MAX_PREFILL_BACKLOG_SECONDS = 0.1;

    /** A second before the first token counts as this many after it. */
    private static final double BACKLOG_WEIGHT = 10;

    /** The delay that a typical reward is worth, which weighs one group's prices against another's speed. */
    private static final double SECONDS_PER_REWARD = 20;

    /**
     * A worker closes for the round when it has turned away this many requests for want of room, or an eighth as many
     * for their bids. Requests come best first, so the rest would fare no better.
     */
    private static final int MAX_REFUSALS = 64;

    private static final int REFUSALS_FOR_A_LOW_BID = 8;

    /** What one worker asks. It holds until the worker takes a request. */
    private static final class Offer {
        final Worker worker;
        final PriceGroup group;
        final Timing timing;
        final WorkerSpec spec;
        double backlogSeconds;
        double stepSeconds;
        double markup;
        int refusals;
        int slots;
        double load;

        /** Whether a better request is waiting for this worker's KV cache to drain. */
        boolean claimed;

        Offer(Worker worker, PriceGroup group) {
            this.worker = worker;
            this.group = group;
            this.timing = worker.timing();
            this.spec = worker.spec();
        }
    }

    private final List<Offer> offers = new ArrayList<>();
    private final Market market;
    private final Round round;
    private final boolean sizesBatches;
    private final RandomGenerator random;

    private boolean affordable;
    private Valuation.@Nullable Obstacle refusedFor;

    /** Offers in a row mostly have the same group and column, so the last cost is kept. */
    private @Nullable PriceGroup costedGroup;

    private @Nullable Column costedColumn;
    private double cost;

    Placement(Market market, Round round, boolean sizesBatches, RandomGenerator random) {
        this.market = market;
        this.round = round;
        this.sizesBatches = sizesBatches;
        this.random = random;
        for (Worker worker : round.workers()) {
            if (isOpen(worker)) {
                offers.add(refreshed(new Offer(worker, market.groupOf(worker))));
            }
        }
    }

    private boolean isOpen(Worker worker) {
        return worker.hasFreeSlot() && worker.prefillBacklogSeconds(round.nowSeconds()) <= MAX_PREFILL_BACKLOG_SECONDS;
    }

    /**
     * A request pays its cost times the share of the batch budget in use, to the eighth power. So capacity is all but
     * free while it would idle, costs the shadow price at the budget, and is soon out of reach beyond it.
     */
    private Offer refreshed(Offer offer) {
        double share = sizesBatches ? market.shareOfBudget(offer.worker) : 0;
        double fourth = share * share * share * share;
        offer.markup = fourth * fourth;
        offer.backlogSeconds = offer.worker.prefillBacklogSeconds(round.nowSeconds());
        offer.stepSeconds = offer.worker.stepSeconds();
        offer.slots = offer.worker.ledger().slots();
        offer.load = offer.worker.load();
        return offer;
    }

    /** Whether any worker might still take a request. */
    boolean isOpen() {
        return !offers.isEmpty();
    }

    /** Why requests are left waiting after this round. */
    Valuation.Obstacle obstacle() {
        if (refusedFor != null) {
            return refusedFor;
        }
        return round.workers().stream().anyMatch(Worker::hasFreeSlot)
                ? Valuation.Obstacle.Prefill
                : Valuation.Obstacle.BatchSlots;
    }

    /** Must be called when a worker has taken a request. */
    void taken(Worker worker) {
        offers.removeIf(offer -> offer.worker == worker && !isOpen(refreshed(offer).worker));
    }

    /** Sends this worker nothing more. */
    void close(Worker worker) {
        offers.removeIf(offer -> offer.worker == worker);
    }

    /** Null if the request has to wait. It then claims a worker, if room is what it lacks. */
    @Nullable
    Worker choose(Ticket ticket, double bid) {
        affordable = false;
        Offer best = Choice.lowest(
                offers, offer -> offer.worker.hasRoomFor(ticket), offer -> harmSeconds(ticket, bid, offer), random);
        if (best != null) {
            return best.worker;
        }
        if (affordable) {
            claim(ticket);
        }
        // Those after the best may be refused only because it has claimed a worker.
        refusedFor =
                requireNonNullElse(refusedFor, affordable ? Valuation.Obstacle.KvCache : Valuation.Obstacle.GpuTime);
        // Workers of other models stay open, or a long queue for one model would hold up the rest.
        for (Offer offer : offers) {
            if (offer.spec.serves(ticket.request().model())) {
                offer.refusals += affordable ? 1 : REFUSALS_FOR_A_LOW_BID;
            }
        }
        offers.removeIf(offer -> offer.refusals >= MAX_REFUSALS);
        return null;
    }

    private void claim(Ticket ticket) {
        Request request = ticket.request();
        Offer claim = Choice.lowest(
                offers,
                offer -> !offer.claimed && offer.worker.couldHold(request) && !offer.worker.hasRoomFor(ticket),
                offer -> offer.worker.loadWith(request),
                random);
        if (claim != null) {
            claim.claimed = true;
        }
    }

    /** The request's own time there, and the delay to each one that runs there. Infinite if its bid is too low. */
    @SuppressWarnings("ReferenceEquality") // A column that is merely equal is only costed again.
    private double harmSeconds(Ticket ticket, double bid, Offer offer) {
        Worker worker = offer.worker;
        if (!offer.spec.serves(ticket.request().model())) {
            return Double.POSITIVE_INFINITY;
        }
        Column column = ticket.columnOn(worker);
        if (column != costedColumn || offer.group != costedGroup) {
            costedColumn = column;
            costedGroup = offer.group;
            cost = market.cost(column, offer.group);
        }
        if (bid < cost * (offer.claimed ? Math.max(1, offer.markup) : offer.markup)) {
            return Double.POSITIVE_INFINITY;
        }
        affordable = true;
        double addedSeconds = offer.timing.addedSeconds(column) * (1 + offer.slots);
        return BACKLOG_WEIGHT * offer.backlogSeconds
                + column.steps() * (offer.stepSeconds + addedSeconds)
                + SECONDS_PER_REWARD * cost
                + offer.load;
    }
}
