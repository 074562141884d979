package dev.bidroute.core.dispatch;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.policy.TailBoost;
import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.core.prediction.Estimate;
import dev.bidroute.core.prediction.LengthPredictor;
import dev.bidroute.core.request.Request;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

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
    private final TailGovernor endToEnd = new TailGovernor(Thresholds::endToEndSeconds);
    private final TailGovernor firstToken = new TailGovernor(Thresholds::firstTokenSeconds);
    private final Journal journal = new Journal();
    private final Roster roster = new Roster();
    private final HandOffs handOffs = new HandOffs();
    private final WaitingQueue queue;
    private final Set<Run> unstreamedRuns = new LinkedHashSet<>();
    private final Round round = new CurrentRound();

    private Policy policy;
    private Strategy strategy;
    private long arrivals;
    private int running;
    private double nowSeconds;
    private double lastPeriod = Double.NEGATIVE_INFINITY;
    private boolean changedSinceRound;

    public Dispatcher(Policy policy, Function<StrategyName, Strategy> strategies) {
        this.policy = policy;
        this.strategies = strategies;
        this.strategy = strategies.apply(policy.strategy());
        this.queue = new WaitingQueue(policy.classes());
        policyChanged(policy);
    }

    /** Queues a request, or ends it at once if it cannot be taken. */
    public Ticket arrived(Request request, Ticket.Listener listener, double atSeconds) {
        return arrived(request, Reach.ANY, listener, atSeconds, 0);
    }

    /** The same, for a request that has waited elsewhere, or that not every worker can serve. */
    public Ticket arrived(
            Request request, Reach reach, Ticket.Listener listener, double atSeconds, double waitedSeconds) {
        Ticket ticket = issue(request, reach, listener, atSeconds, waitedSeconds);
        if (!roster.suits(ticket.fit)) {
            finish(ticket, Outcome.NO_WORKER, false);
        } else if (queue.size() < policy.maxQueueLength()) {
            enqueue(ticket);
        } else {
            queue.leastBelow(ticket.line)
                    .ifPresentOrElse(
                            displaced -> {
                                ended(displaced, Outcome.QUEUE_FULL);
                                enqueue(ticket);
                            },
                            () -> finish(ticket, Outcome.QUEUE_FULL, false));
        }
        return ticket;
    }

    /** Books a request that another dispatcher released, whether or not it fits. Empty if its worker is not known. */
    public Optional<Ticket> adopted(Underway underway, Ticket.Listener listener, double atSeconds) {
        return Optional.ofNullable(roster.find(underway.workerId())).map(worker -> {
            Ticket ticket = issue(underway.request(), Reach.ANY, listener, atSeconds, underway.ageSeconds());
            book(ticket, worker).resume(underway.generatedTokens(), atSeconds);
            return ticket;
        });
    }

    private Ticket issue(Request request, Reach reach, Ticket.Listener listener, double atSeconds, double ageSeconds) {
        nowSeconds = atSeconds;
        Fit fit = Fit.among(roster.current(), request, reach);
        Estimate estimate = predictor.estimate(request, 0);
        Ticket ticket =
                new Ticket(arrivals++, request, fit, estimate, queue.lineOf(request), listener, atSeconds - ageSeconds);
        ticket.releasesBefore = journal.releases;
        return ticket;
    }

    private Run book(Ticket ticket, Worker worker) {
        Run run = new Run(ticket, ticket.request(), ticket.estimate(), worker, predictor, nowSeconds);
        ticket.run = run;
        running++;
        if (!ticket.request().streamed() && ticket.request().generates()) {
            unstreamedRuns.add(run);
        }
        return run;
    }

    private void enqueue(Ticket ticket) {
        ticket.compare(roster.computing());
        queue.add(ticket);
        strategy.queued(ticket, nowSeconds);
        changedSinceRound = true;
    }

    private void dequeue(Ticket ticket) {
        queue.remove(ticket);
        strategy.dequeued(ticket);
    }

    /** Each of a running request's sequences has generated this many tokens in all. */
    public void progressed(Ticket ticket, int generatedTokens, double atSeconds) {
        nowSeconds = Math.max(nowSeconds, atSeconds);
        Run run = ticket.run;
        if (run != null && generatedTokens > 0) {
            if (!run.hasTokens()) {
                // All that is known of an unstreamed request's first token is when the request was sent.
                firstToken.reached(ticket, ticket.request().streamed() ? atSeconds : run.releasedSeconds);
                changedSinceRound = true;
            }
            run.progressed(generatedTokens, atSeconds);
        }
    }

    /**
     * The prefill worker has computed a request's prompt, which goes on to its other worker when its listener is told.
     */
    public void prefilled(Ticket ticket, double atSeconds) {
        nowSeconds = Math.max(nowSeconds, atSeconds);
        if (ticket.prefillRun != null && ticket.run != null) {
            ticket.prefillRun.progressed(1, atSeconds);
            handOffs.add(ticket.run, ticket.awaitsRoom, nowSeconds);
            endPrefill(ticket, Outcome.COMPLETED);
            changedSinceRound = true;
        }
    }

    private void endPrefill(Ticket ticket, Outcome outcome) {
        if (ticket.prefillRun != null) {
            ticket.prefillRun.end(outcome, nowSeconds);
            ticket.prefillRun = null;
        }
    }

    /**
     * A worker did not take a released request. It waits again, with the age that it has, also for a worker that is
     * down. But where those that are left have shown that they cannot serve it, its stay here is over.
     */
    public void returned(Ticket ticket, Reach reach) {
        Run run = ticket.run;
        if (run != null) {
            Worker worker = requireNonNullElse(ticket.prefillRun, run).worker;
            stop(ticket, run, Outcome.WORKER_FAILED);
            worker.refusedAtSlots = worker.ledger().slots();
            ticket.returnedSeconds = nowSeconds;
            ticket.fit = Fit.among(roster.current(), ticket.request(), reach);
            if (reach.unfit().isEmpty() || roster.suits(ticket.fit)) {
                enqueue(ticket);
            } else {
                finish(ticket, Outcome.NO_WORKER, false);
            }
        }
    }

    /** The length of a running request's output is known at last. What had been reported may have been a guess. */
    public void counted(Ticket ticket, int outputTokens) {
        if (ticket.run != null && ticket.run.hasTokens() && outputTokens > 0) {
            ticket.run.seenTokens = outputTokens;
        }
    }

    /** Ends a request and frees what it holds. Endings can race, so all but the first are ignored. */
    public void ended(Ticket ticket, Outcome outcome) {
        Run run = ticket.run;
        if (run != null) {
            if (outcome == Outcome.COMPLETED && run.hasTokens()) {
                journal.completed(ticket, run.seenTokens);
            }
            stop(ticket, run, outcome);
            finish(ticket, outcome, run.hasTokens());
        } else if (ticket.isWaiting()) {
            dequeue(ticket);
            finish(ticket, outcome, false);
        }
    }

    /** Nothing more will be heard of a request, though it may run on. */
    public void lost(Ticket ticket) {
        Run run = ticket.run;
        ended(ticket, Outcome.HANDED_OVER);
        if (run != null) {
            run.worker.disown(run.footprint());
        }
    }

    private void stop(Ticket ticket, Run run, Outcome outcome) {
        endPrefill(ticket, outcome);
        run.end(outcome, nowSeconds);
        unstreamedRuns.remove(run);
        handOffs.remove(run);
        running--;
        ticket.run = null;
    }

    private void finish(Ticket ticket, Outcome outcome, boolean hadTokens) {
        if (outcome == Outcome.COMPLETED) {
            endToEnd.reached(ticket, nowSeconds);
        } else {
            endToEnd.missed(ticket, outcome);
        }
        if (!hadTokens) {
            firstToken.missed(ticket, outcome);
        }
        changedSinceRound = true;
        ticket.listener.ended(outcome);
    }

    /** Ends the stay of every request that waits, oldest first. */
    public void handOver() {
        queue.byAge().forEach(ticket -> ended(ticket, Outcome.HANDED_OVER));
    }

    /** Sets the workers that take new work. Requests that run on any other run on, and stay on its books. */
    public void workersChanged(List<WorkerSpec> specs) {
        roster.describe(specs);
        for (int index = 0; index < queue.size(); index++) {
            queue.get(index).refitIfStale(roster);
        }
        changedSinceRound = true;
    }

    /** With no load, the worker has stopped reporting, and the ledger is all there is to go by. */
    public void workerReported(String workerId, @Nullable WorkerLoad load) {
        roster.report(workerId, load);
        changedSinceRound = true;
    }

    /** The queue and the ledgers carry over. So do the prices, unless the strategy itself changes. */
    public void policyChanged(Policy next) {
        queue.describe(next.classes());
        if (next.strategy() != policy.strategy()) {
            strategy = strategies.apply(next.strategy());
            queue.byAge().forEach(ticket -> strategy.queued(ticket, nowSeconds));
        }
        endToEnd.aimAt(next.objective().targets().endToEnd());
        firstToken.aimAt(next.objective().targets().firstToken());
        policy = next;
        changedSinceRound = true;
    }

    /** Expires what has waited too long, and releases what the strategy chooses. */
    public void timePassed(double atSeconds) {
        nowSeconds = atSeconds;
        roster.prefill.timePassed(nowSeconds);
        handOffs.sendThoseThatFit(nowSeconds);
        double period = Math.floor(nowSeconds / PERIOD_SECONDS);
        if (period > lastPeriod) {
            lastPeriod = period;
            periodPassed();
        }
        if (changedSinceRound && !queue.isEmpty() && !roster.current().isEmpty()) {
            strategy.release(round);
        }
        changedSinceRound = false;
    }

    private void periodPassed() {
        for (Line line : queue.lines()) {
            while (line.hasWaited(1, nowSeconds)) {
                ended(line.byAge.first(), Outcome.WAIT_EXPIRED);
            }
        }
        endToEnd.countThoseLateAlready(queue.lines(), nowSeconds);
        firstToken.countThoseLateAlready(queue.lines(), nowSeconds);
        unstreamedRuns.forEach(run -> run.assumeProgress(nowSeconds));
        roster.forgetDeparted();
        if (!roster.current().isEmpty()) {
            strategy.periodPassed(round);
        }
        changedSinceRound = true;
    }

    public Snapshot snapshot() {
        Map<String, Integer> queuedByClass = new LinkedHashMap<>();
        queue.lines().forEach(line -> queuedByClass.put(line.requestClass().name(), line.size()));
        List<Snapshot.WorkerState> states = roster.known().stream()
                .map(worker -> new Snapshot.WorkerState(
                        worker.spec(),
                        worker.ledger().slots(),
                        worker.kvTokens(),
                        worker.outside(),
                        worker.timing(),
                        strategy.quoteAt(worker, 0)))
                .toList();
        return new Snapshot(
                queuedByClass,
                running,
                states,
                endToEnd.attainment(),
                firstToken.attainment(),
                strategy.wantedWorkers(round).orElse(roster.current().size()));
    }

    public Insight insight() {
        Map<String, List<Insight.Moment>> outlooks = new LinkedHashMap<>();
        roster.current().stream()
                .limit(Insight.MAX_OUTLOOKS)
                .forEach(worker -> outlooks.put(worker.spec().id(), Insight.outlook(worker, strategy)));
        return new Insight(journal.decisions(), journal.predictions(), outlooks);
    }

    private final class CurrentRound implements Round {
        @Override
        public double nowSeconds() {
            return nowSeconds;
        }

        @Override
        public Policy policy() {
            return policy;
        }

        @Override
        public TailBoost tailBoost() {
            return new TailBoost(endToEnd.boost(), firstToken.boost());
        }

        @Override
        public WaitingQueue queue() {
            return queue;
        }

        @Override
        public List<Worker> workers() {
            return roster.current();
        }

        @Override
        public List<Worker> computingWorkers() {
            return roster.computing();
        }

        @Override
        public List<Worker> prefillWorkers() {
            return roster.prefill.workers();
        }

        @Override
        public void release(Ticket ticket, Worker worker) {
            boolean split = worker.spec().role() == Role.Decode;
            start(ticket, worker, split ? roster.prefill.choose(ticket) : null, null);
        }

        @Override
        public void release(Ticket ticket, Worker worker, @Nullable Worker prefill, Valuation valuation) {
            start(ticket, worker, prefill, valuation);
        }

        private void start(Ticket ticket, Worker worker, @Nullable Worker prefill, @Nullable Valuation valuation) {
            journal.released(ticket, worker, valuation, nowSeconds);
            dequeue(ticket);
            ticket.awaitsRoom = valuation != null;
            ticket.prefillRun = prefill == null ? null : Run.ofPrefill(ticket, prefill, predictor, nowSeconds);
            Run run = book(ticket, worker);
            requireNonNullElse(ticket.prefillRun, run).send(nowSeconds);
            ticket.listener.released(worker.spec(), prefill == null ? null : prefill.spec());
        }

        @Override
        public void shed(Ticket ticket) {
            ended(ticket, Outcome.SHED);
        }
    }
}
