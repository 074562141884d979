package dev.bidroute.core.strategy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import java.util.List;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** The baselines that hold nothing back: each request goes at once into the queue of the worker that a rule picks. */
final class Push implements Strategy {

    /** Picks from a list that is not empty. */
    private final Function<List<Worker>, Worker> rule;

    private Push(Function<List<Worker>, Worker> rule) {
        this.rule = rule;
    }

    static Strategy roundRobin() {
        return new Push(new Function<>() {
            private long turn;

            @Override
            public Worker apply(List<Worker> workers) {
                return workers.get((int) (turn++ % workers.size()));
            }
        });
    }

    static Strategy leastOutstanding(RandomGenerator random) {
        return new Push(workers -> requireNonNull(Choice.lowest(workers, worker -> true, Push::outstanding, random)));
    }

    static Strategy powerOfTwo(RandomGenerator random) {
        return new Push(workers -> {
            int count = workers.size();
            int index = random.nextInt(count);
            Worker first = workers.get(index);
            Worker second = count == 1 ? first : workers.get((index + 1 + random.nextInt(count - 1)) % count);
            return outstanding(second) < outstanding(first) ? second : first;
        });
    }

    static Strategy random(RandomGenerator random) {
        return new Push(workers -> workers.get(random.nextInt(workers.size())));
    }

    private static double outstanding(Worker worker) {
        return worker.ledger().slots();
    }

    @Override
    public void release(Round round) {
        for (Ticket ticket : round.queue().byAge()) {
            List<Worker> able = round.workers().stream()
                    .filter(worker -> worker.couldHold(ticket.request()))
                    .toList();
            if (!able.isEmpty()) {
                round.release(ticket, rule.apply(able));
            }
        }
    }
}
