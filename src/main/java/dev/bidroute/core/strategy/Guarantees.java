package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;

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
 * <p>Such a turn goes to the class's oldest request, whatever it bids. If that has to wait for its worker, the
 * worker takes nothing else meanwhile.
 */
final class Guarantees {
    /** This leaves as long again to work the overdue off before any expires. */
    static final double OVERDUE_SHARE_OF_MAX_WAIT = 0.5;

    /** Enough to move the oldest, and little enough that the weights still decide most releases. */
    private static final double OVERDUE_SHARE_OF_RELEASES = 0.25;

    /** The turns that each class has earned. */
    private final Map<Line, Double> credits = new HashMap<>();

    /** Offers the oldest request of each class whose turn it is to {@code release}, which says whether it went. */
    void serve(Round round, Predicate<Ticket> release) {
        credits.keySet().retainAll(round.queue().lines());
        for (Line line : round.queue().lines()) {
            // A class that has had no turn yet has one at once, in case nothing else is ever released.
            double credit = credits.getOrDefault(line, 1.0);
            if (credit >= 1
                    && share(line, round) > 0
                    && release.test(line.waiting().first())) {
                credits.put(line, credit - 1 + share(line, round));
            }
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
