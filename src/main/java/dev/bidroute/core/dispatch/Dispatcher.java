package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.prediction.LengthPredictor;
import dev.bidroute.core.prediction.Request;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * The routing core's front door, shared by the simulator and the live router. Events go in through its methods, and
 * decisions come out through each ticket's listener.
 *
 * <p>Events only record what happened. Requests are released in {@link #timePassed}, which the owner calls after
 * events and at least once a period. One thread at a time may use a dispatcher, and its time must not run backward.
 */
public final class Dispatcher {

    /** How often prices are updated and waiting requests are looked at afresh. */
    public static final double PERIOD_SECONDS = 0.05;

    private final Function<StrategyName, Strategy> strategies;
    private final LengthPredictor predictor = new LengthPredictor();
    private final WaitingQueue queue = new WaitingQueue();
    private final Set<Run> runs = new LinkedHashSet<>();
    /** Also holds workers that have left but still have work, so that one that comes back finds its ledger. */
    private final Map<String, Worker> workersById = new LinkedHashMap<>();

    private List<Worker> workers = List.of();
    private Policy policy;
    private Strategy strategy;
    private long arrivals;
    private double lastPeriod = Double.NEGATIVE_INFINITY;
    private boolean changedSinceRound;

    public Dispatcher(Policy policy, Function<StrategyName, Strategy> strategies) {
        this.policy = policy;
        this.strategies = strategies;
        this.strategy = strategies.apply(policy.strategy());
    }

    /** Queues a request, or ends it at once if it cannot be taken. */
    public Ticket arrived(Request request, Ticket.Listener listener, double nowSeconds) {
        Ticket ticket = new Ticket(arrivals++, request, predictor.estimate(request, 0), listener, nowSeconds);
        if (workers.isEmpty()) {
            listener.ended(Outcome.NO_WORKER);
        } else if (workers.stream().noneMatch(worker -> worker.couldHold(request))) {
            listener.ended(Outcome.TOO_LARGE);
        } else if (queue.size() >= policy.maxQueueLength()) {
            listener.ended(Outcome.QUEUE_FULL);
        } else {
            queue.add(ticket);
            strategy.arrived(ticket, nowSeconds);
            changedSinceRound = true;
        }
        return ticket;
    }

    /** Each of a running request's sequences has generated this many tokens in all. */
    public void progressed(Ticket ticket, int generatedTokens, double nowSeconds) {
        if (ticket.run != null) {
            ticket.run.progressed(generatedTokens, nowSeconds);
        }
    }

    /** A worker did not take a released request. It waits again, with the age that it has. */
    public void returned(Ticket ticket) {
        if (ticket.run != null) {
            runs.remove(ticket.run);
            ticket.run.end(Outcome.WORKER_FAILED);
            ticket.run = null;
            queue.add(ticket);
            changedSinceRound = true;
        }
    }

    /** Ends a request and frees what it holds. Endings can race, so all but the first are ignored. */
    public void ended(Ticket ticket, Outcome outcome) {
        if (ticket.isWaiting()) {
            queue.remove(ticket);
        } else if (ticket.run != null) {
            runs.remove(ticket.run);
            ticket.run.end(outcome);
            ticket.run = null;
        } else {
            return;
        }
        changedSinceRound = true;
        ticket.listener.ended(outcome);
    }

    /** Sets the workers that take new work. Requests that run on any other run on, and stay on its books. */
    public void workersChanged(List<WorkerSpec> specs) {
        List<Worker> current = new ArrayList<>();
        for (WorkerSpec spec : specs) {
            Worker worker = workersById.computeIfAbsent(spec.id(), id -> new Worker(spec));
            worker.spec = spec;
            current.add(worker);
        }
        workers = List.copyOf(current);
        forgetDepartedWorkers();
        changedSinceRound = true;
    }

    /** The queue and the ledgers carry over. So do the prices, unless the strategy itself changes. */
    public void policyChanged(Policy next) {
        if (next.strategy() != policy.strategy()) {
            strategy = strategies.apply(next.strategy());
        }
        policy = next;
        changedSinceRound = true;
    }

    /** Expires what has waited too long, and releases what the strategy chooses. */
    public void timePassed(double nowSeconds) {
        while (!queue.isEmpty() && queue.oldest().waitedSeconds(nowSeconds) > policy.maxWaitSeconds()) {
            ended(queue.oldest(), Outcome.WAIT_EXPIRED);
        }
        double period = Math.floor(nowSeconds / PERIOD_SECONDS);
        boolean newPeriod = period > lastPeriod;
        if (newPeriod) {
            lastPeriod = period;
            runs.forEach(run -> run.periodPassed(nowSeconds));
            workers.forEach(worker -> worker.timer.periodPassed());
            forgetDepartedWorkers();
        }
        if (workers.isEmpty()) {
            return;
        }
        Round round = new CurrentRound(nowSeconds);
        if (newPeriod) {
            strategy.periodPassed(round);
        }
        if ((newPeriod || changedSinceRound) && !queue.isEmpty()) {
            strategy.release(round);
        }
        changedSinceRound = false;
    }

    private void forgetDepartedWorkers() {
        if (workersById.size() > workers.size()) {
            Set<Worker> current = new HashSet<>(workers);
            workersById.values().removeIf(worker -> worker.ledger().isEmpty() && !current.contains(worker));
        }
    }

    public Snapshot snapshot() {
        List<Snapshot.WorkerState> states = workersById.values().stream()
                .map(worker -> new Snapshot.WorkerState(
                        worker.spec(),
                        worker.ledger().slots(),
                        worker.ledger().kvTokens(),
                        worker.stepSeconds(),
                        strategy.quote(worker)))
                .toList();
        return new Snapshot(queue.size(), runs.size(), states);
    }

    private final class CurrentRound implements Round {
        private final double nowSeconds;

        CurrentRound(double nowSeconds) {
            this.nowSeconds = nowSeconds;
        }

        @Override
        public double nowSeconds() {
            return nowSeconds;
        }

        @Override
        public Policy policy() {
            return policy;
        }

        @Override
        public WaitingQueue queue() {
            return queue;
        }

        @Override
        public List<Worker> workers() {
            return workers;
        }

        @Override
        public void release(Ticket ticket, Worker worker) {
            queue.remove(ticket);
            ticket.run = new Run(ticket, worker, predictor, nowSeconds);
            runs.add(ticket.run);
            ticket.listener.released(worker.spec());
        }
    }
}
