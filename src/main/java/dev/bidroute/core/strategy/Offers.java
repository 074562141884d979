package dev.bidroute.core.strategy;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.Obstacle;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.random.RandomGenerator;

/** The offers of the workers that do one kind of work, in one round. */
final class Offers {
    /**
     * A request compares about this many workers, so that a round's work grows with the fleet and not with its square.
     */
    private static final int MAX_COMPARED = 12;

    private final List<Offer> all = new ArrayList<>();
    private final List<Offer> open = new ArrayList<>();
    private final Map<Worker, Offer> byWorker = new HashMap<>();

    void add(Offer offer) {
        all.add(offer);
        byWorker.put(offer.worker, offer);
        if (offer.obstacle() == null) {
            open.add(offer);
        }
    }

    /** Must be called when an offer may have closed. */
    void update(Offer offer) {
        if (offer.obstacle() != null) {
            open.remove(offer);
        }
    }

    boolean anyOpen() {
        return !open.isEmpty();
    }

    Obstacle anyObstacle() {
        return requireNonNullElse(all.get(0).obstacle(), Obstacle.BatchSlots);
    }

    /**
     * Those that a request may go to, from a random place on, so that ties go to chance. Of a large fleet they are
     * some that are open, if any is, and the one that has most of its prompt.
     */
    List<Offer> toCompare(Ticket ticket, RandomGenerator random) {
        List<Offer> chosen = able(all.size() > MAX_COMPARED ? open : all, ticket, random);
        if (all.size() > MAX_COMPARED) {
            chosen = chosen.isEmpty() ? able(all, ticket, random) : chosen;
            Offer warmest = byWorker.get(ticket.warmest());
            if (warmest != null && warmest.isFor(ticket) && !chosen.contains(warmest)) {
                chosen.add(warmest);
            }
        }
        return chosen;
    }

    private static List<Offer> able(List<Offer> offers, Ticket ticket, RandomGenerator random) {
        List<Offer> able = new ArrayList<>();
        int first = offers.isEmpty() ? 0 : random.nextInt(offers.size());
        for (int index = 0; index < offers.size() && able.size() < MAX_COMPARED; index++) {
            Offer offer = offers.get((first + index) % offers.size());
            if (offer.isFor(ticket)) {
                able.add(offer);
            }
        }
        return able;
    }
}
