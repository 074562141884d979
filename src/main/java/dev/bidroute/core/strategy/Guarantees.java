package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Strand;
import dev.bidroute.core.dispatch.Tenancy;
import dev.bidroute.core.dispatch.Ticket;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.function.Predicate;

/**
 * The guarantees against starvation, which hold under any weights, with or without ageing. They hold within
 * each tenant, and so take nothing from another.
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

    /** The turns that each has earned. */
    private final Map<Strand, Double> credits = new WeakHashMap<>();

    /** Offers the oldest request of each class whose turn it is to {@code release}, which says whether it went. */
    void serve(Tenancy tenancy, double nowSeconds, Predicate<Ticket> release) {
        for (Strand strand : tenancy.strands()) {
            // A class that has had no turn yet has one at once, in case nothing else is ever released.
            double credit = credits.getOrDefault(strand, 1.0);
            if (credit >= 1
                    && share(strand, nowSeconds) > 0
                    && release.test(strand.waiting().first())) {
                credits.put(strand, credit - 1 + share(strand, nowSeconds));
            }
        }
    }

    /** One of a tenant's requests has been released for its bid. */
    void released(Tenancy tenancy, double nowSeconds) {
        for (Strand strand : tenancy.strands()) {
            double share = share(strand, nowSeconds);
            if (share > 0) {
                credits.put(strand, Math.min(2, credits.getOrDefault(strand, 1.0) + share));
            }
        }
    }

    private static double share(Strand strand, double nowSeconds) {
        if (strand.size() == 0) {
            return 0;
        }
        for (Strand other : strand.tenancy().strands()) {
            if (other.size() > 0 && other.line().rank() > strand.line().rank()) {
                return strand.line().requestClass().guaranteedShare();
            }
        }
        return strand.hasWaited(OVERDUE_SHARE_OF_MAX_WAIT, nowSeconds) ? OVERDUE_SHARE_OF_RELEASES : 0;
    }
}
