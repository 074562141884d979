package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * The guarantee against starvation, which holds under any weights, with or without ageing.
 *
 * <p>A request is overdue once it has waited half of the longest wait allowed. One release in four then belongs to the
 * oldest overdue request. If it fits nowhere it holds a worker, which takes nothing else until it does fit. The lane
 * has a share and not priority, because in a long overload priority would make every request wait until it is overdue.
 */
final class OverdueLane {

    private static final double OVERDUE_SHARE_OF_MAX_WAIT = 0.5;
    private static final int RELEASES_PER_TURN = 4;

    private final RandomGenerator random;
    private int releasesUntilTurn;
    private @Nullable Worker held;

    OverdueLane(RandomGenerator random) {
        this.random = random;
    }

    /** Releases the oldest request, or holds a worker for it, if it is overdue and the turn is the lane's. */
    void serve(Round round) {
        if (releasesUntilTurn > 0 || !hasOverdue(round)) {
            held = null;
            return;
        }
        Ticket oldest = round.queue().oldest();
        Worker worker = Choice.lightestWithRoom(round.workers(), oldest, random);
        if (worker != null) {
            round.release(oldest, worker);
            releasesUntilTurn = RELEASES_PER_TURN - 1;
            held = null;
        } else if (held == null || !round.workers().contains(held) || !held.couldHold(oldest.request())) {
            held = Choice.lightestThatCouldHold(round.workers(), oldest, random);
        }
    }

    private static boolean hasOverdue(Round round) {
        return !round.queue().isEmpty()
                && round.queue().oldest().waitedSeconds(round.nowSeconds())
                        >= round.policy().maxWaitSeconds() * OVERDUE_SHARE_OF_MAX_WAIT;
    }

    void anotherWasReleased() {
        releasesUntilTurn = Math.max(0, releasesUntilTurn - 1);
    }

    boolean holds(Worker worker) {
        return worker == held;
    }
}
