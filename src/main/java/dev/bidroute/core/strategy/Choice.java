package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.prediction.Request;
import java.util.List;
import java.util.function.Predicate;
import java.util.function.ToDoubleFunction;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Picks among workers. */
final class Choice {

    private Choice() {}

    /** The eligible worker with the lowest score. Ties go to chance, since an index would favour one worker. */
    static @Nullable Worker lowest(
            List<Worker> workers, Predicate<Worker> eligible, ToDoubleFunction<Worker> score, RandomGenerator random) {
        Worker best = null;
        double bestScore = Double.POSITIVE_INFINITY;
        int ties = 0;
        for (Worker worker : workers) {
            double value = score.applyAsDouble(worker);
            if (value <= bestScore && eligible.test(worker)) {
                ties = value < bestScore ? 1 : ties + 1;
                bestScore = value;
                if (ties == 1 || random.nextInt(ties) == 0) {
                    best = worker;
                }
            }
        }
        return best;
    }

    /** The least loaded of the workers on which the request can start now. */
    static @Nullable Worker lightestWithRoom(List<Worker> workers, Ticket ticket, RandomGenerator random) {
        return lowest(
                workers, worker -> worker.hasRoomFor(ticket), worker -> worker.loadWith(ticket.request()), random);
    }

    /** The least loaded of the workers on which the request could start once they have drained. */
    static @Nullable Worker lightestThatCouldHold(List<Worker> workers, Ticket ticket, RandomGenerator random) {
        Request request = ticket.request();
        return lowest(workers, worker -> worker.couldHold(request), worker -> worker.loadWith(request), random);
    }
}
