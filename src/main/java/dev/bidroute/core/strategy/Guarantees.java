package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Choice;
import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The guarantees against starvation, which hold under any weights, with or without ageing.
 *
 * <ul>
 *   <li>A class that waits behind a higher priority has its guaranteed share of the releases.
 *   <li>A request is overdue once it has waited half of the longest wait allowed. Its class then has one release in
 *       four, unless a higher priority waits. It is a share and not precedence, because in a long overload precedence
 *       would make every request wait until it is overdue.
 * </ul>
 *
 * <p>Such a turn goes to the class's oldest request, whatever it bids. If that fits nowhere it holds a worker, which
 * takes nothing else until it does fit.
 */
final class Guarantees {
    static final double OVERDUE_SHARE_OF_MAX_WAIT = 0.5;
    private static final double OVERDUE_SHARE_OF_RELEASES = 0.25;

    private final RandomGenerator random;
    /** The turns that each class has earned. */
    private final Map<Line, Double> credits = new HashMap<>();

    private @Nullable Worker held;

    Guarantees(RandomGenerator random) {
        this.random = random;
    }

    /** Releases the oldest request of each class whose turn it is, and returns the worker that one holds. */
    Optional<Worker> serve(Round round, BiConsumer<Ticket, Worker> release) {
        credits.keySet().retainAll(round.queue().lines());
        for (Line line : round.queue().lines()) {
            // A class that has had no turn yet has one at once, in case nothing else is ever released.
            double credit = credits.getOrDefault(line, 1.0);
            if (credit >= 1 && share(line, round) > 0) {
                Ticket oldest = line.waiting().first();
                Worker worker = Choice.lightestWithRoom(round.workers(), oldest, random);
                if (worker == null) {
                    hold(round, oldest);
                    return Optional.ofNullable(held);
                }
                release.accept(oldest, worker);
                credits.put(line, credit - 1 + share(line, round));
            }
        }
        held = null;
        return Optional.empty();
    }

    private void hold(Round round, Ticket ticket) {
        if (held == null || !round.workers().contains(held) || !held.couldHold(ticket.request())) {
            held = Choice.lightestThatCouldHold(round.workers(), ticket, random);
        }
    }

    /** A request has been released for its bid. */
    void released(Round round) {
        for (Line line : round.queue().lines()) {
            credits.put(line, Math.min(2, credits.getOrDefault(line, 1.0) + share(line, round)));
        }
    }

    private static double share(Line line, Round round) {
        if (line.size() == 0) {
            return 0;
        }
        for (Line other : round.queue().lines()) {
            if (other.size() > 0 && other.rank() > line.rank()) {
                return line.requestClass().guaranteedShare();
            }
        }
        return line.hasWaited(OVERDUE_SHARE_OF_MAX_WAIT, round.nowSeconds()) ? OVERDUE_SHARE_OF_RELEASES : 0;
    }
}
