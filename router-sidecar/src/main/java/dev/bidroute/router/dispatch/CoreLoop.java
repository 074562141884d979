package dev.bidroute.router.dispatch;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Dispatcher;
import dev.bidroute.core.dispatch.Insight;
import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerLoad;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.strategy.Strategies;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * The one thread that owns the routing core. Other threads post events to it and never wait for it.
 *
 * <p>After their first token streams do not even post: each publishes how far it has got, and this thread reads them
 * all once a period. So the inbox holds a few events for each open request, and is bounded by the limit on connections.
 */
public final class CoreLoop implements AutoCloseable {
    private static final Logger LOG = Logger.getLogger(CoreLoop.class);

    private final long startNanos = System.nanoTime();
    private final BlockingQueue<Runnable> inbox = new LinkedBlockingQueue<>();
    private final Thread thread = new Thread(this::run, "bidroute-core");
    private final Dispatcher dispatcher;
    private final Observer observer;
    private final Recorder recorder = new Recorder();
    private final Set<Admission> running = new HashSet<>();
    private double nextPeriodSeconds;
    private boolean deciding;

    /** Hears, on the core's thread, how the core itself is doing. */
    public interface Observer {
        void decided(double seconds);

        void predicted(int expectedTokens, int realTokens);
    }

    private CoreLoop(Policy policy, Observer observer) {
        this.observer = observer;
        this.dispatcher = new Dispatcher(policy, Strategies.using(new SplittableRandom()));
    }

    public static CoreLoop start(Policy policy, Observer observer) {
        CoreLoop loop = new CoreLoop(policy, observer);
        loop.thread.setDaemon(true);
        loop.thread.start();
        return loop;
    }

    /** The core's clock. Any thread may read it. */
    public double nowSeconds() {
        return (System.nanoTime() - startNanos) / 1e9;
    }

    /** Queues a request. The listener is called on the core's thread, and must only pass the news on. */
    public Admission admit(Request request, Reach reach, double waitedSeconds, Ticket.Listener listener) {
        Admission admission = new Admission(listener);
        inbox.add(() -> {
            admission.ticket = dispatcher.arrived(request, reach, admission, nowSeconds(), waitedSeconds);
            admission.record();
        });
        return admission;
    }

    /** Workers that are new to the core come with their load, so that nothing is released to them without it.
     *
     * @param elsewhere whether there are healthy workers, and all of them are other routers'
     */
    public void configure(Policy policy, List<WorkerSpec> workers, Map<String, WorkerLoad> loads, boolean elsewhere) {
        inbox.add(() -> {
            dispatcher.policyChanged(policy);
            dispatcher.workersChanged(workers);
            deciding = !elsewhere;
            loads.forEach(dispatcher::workerReported);
            if (elsewhere) {
                dispatcher.handOver();
            }
        });
    }

    public void handOver() {
        inbox.add(dispatcher::handOver);
    }

    public void report(String workerId, @Nullable WorkerLoad load) {
        inbox.add(() -> dispatcher.workerReported(workerId, load));
    }

    /** The state after every event that has been posted so far. */
    public CompletionStage<Snapshot> snapshot() {
        return ask(dispatcher::snapshot);
    }

    public CompletionStage<Insight> insight() {
        return ask(dispatcher::insight);
    }

    private <T> CompletionStage<T> ask(Supplier<T> question) {
        CompletableFuture<T> answer = new CompletableFuture<>();
        inbox.add(() -> answer.complete(question.get()));
        return answer.orTimeout(5, TimeUnit.SECONDS);
    }

    public Recorder recorder() {
        return recorder;
    }

    private void run() {
        List<Runnable> events = new ArrayList<>();
        try {
            while (!Thread.interrupted()) {
                Runnable first = inbox.poll((long) ((nextPeriodSeconds - nowSeconds()) * 1e9), TimeUnit.NANOSECONDS);
                if (first != null) {
                    events.add(first);
                    inbox.drainTo(events);
                }
                events.add(this::decide);
                events.forEach(CoreLoop::survive);
                events.clear();
            }
        } catch (InterruptedException closed) {
            Thread.currentThread().interrupt();
        }
    }

    private void decide() {
        double nowSeconds = nowSeconds();
        if (nowSeconds >= nextPeriodSeconds) {
            nextPeriodSeconds = (Math.floor(nowSeconds / Dispatcher.PERIOD_SECONDS) + 1) * Dispatcher.PERIOD_SECONDS;
            running.forEach(Admission::reportProgress);
        }
        dispatcher.timePassed(nowSeconds);
        observer.decided(nowSeconds() - nowSeconds);
    }

    /** A fault in handling one event must not take every other request down with it. */
    private static void survive(Runnable event) {
        try {
            event.run();
        } catch (RuntimeException e) {
            LOG.error("The routing core failed to handle an event", e);
        }
    }

    @Override
    public void close() {
        thread.interrupt();
    }

    /** A request's handle on the core. Its public methods may be called from any thread. */
    public final class Admission implements Ticket.Listener {
        private record Progress(int tokens, boolean estimated, double atSeconds) {}

        private final Ticket.Listener listener;
        private volatile @Nullable Progress progress;
        private @Nullable Ticket ticket;
        private @Nullable Outcome outcome;

        private Admission(Ticket.Listener listener) {
            this.listener = listener;
        }

        /** Each of the request's sequences has now generated this many tokens. A count may correct an estimate. */
        public void progressed(int tokens, boolean estimated) {
            boolean first = progress == null;
            progress = new Progress(tokens, estimated, nowSeconds());
            if (first) {
                // A first token ends a prefill, so the worker may be ready for another.
                inbox.add(this::reportProgress);
            }
        }

        public void prefilled() {
            inbox.add(() -> dispatcher.prefilled(requireNonNull(ticket), nowSeconds()));
        }

        /** The worker did not take the request, which goes back to the queue with its age. */
        public void requeue(Reach reach) {
            inbox.add(() -> {
                running.remove(this);
                dispatcher.returned(requireNonNull(ticket), reach);
                if (!deciding) {
                    dispatcher.handOver();
                }
            });
        }

        public void end(Outcome outcome) {
            inbox.add(() -> {
                reportProgress();
                dispatcher.counted(requireNonNull(ticket), tokens());
                dispatcher.ended(requireNonNull(ticket), outcome);
            });
        }

        private int tokens() {
            Progress latest = progress;
            return latest == null ? 0 : latest.tokens();
        }

        private void reportProgress() {
            Progress latest = progress;
            if (latest != null) {
                dispatcher.progressed(requireNonNull(ticket), latest.tokens(), latest.atSeconds());
            }
        }

        @Override
        public void released(WorkerSpec worker, @Nullable WorkerSpec prefill) {
            running.add(this);
            listener.released(worker, prefill);
        }

        @Override
        public void handedOff() {
            listener.handedOff();
        }

        @Override
        public void ended(Outcome outcome) {
            running.remove(this);
            this.outcome = outcome;
            record();
            listener.ended(outcome);
        }

        /** A request that is refused on arrival ends before its ticket is handed out. */
        private void record() {
            if (ticket != null && outcome != null) {
                Progress latest = progress;
                int tokens = tokens();
                recorder.add(ticket, tokens, latest != null && latest.estimated(), outcome, nowSeconds());
                if (outcome == Outcome.COMPLETED && tokens > 0) {
                    observer.predicted(ticket.estimate().expectedTokens(), tokens);
                }
            }
        }
    }
}
