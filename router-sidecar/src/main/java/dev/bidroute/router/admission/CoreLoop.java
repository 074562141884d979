package dev.bidroute.router.admission;

import dev.bidroute.core.dispatch.Dispatcher;
import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.router.seam.Admission;
import dev.bidroute.router.time.Uptime;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Executor;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jboss.logging.Logger;

/**
 * The one thread that owns the {@link Office}, and with it the routing core. Other threads post events to it and never
 * wait for it. The inbox holds a few for each open request and each link, and so is bounded by the limits on those.
 */
public final class CoreLoop implements Executor, AutoCloseable {
    private static final Logger LOG = Logger.getLogger(CoreLoop.class);
    private static final long ANSWER_TIMEOUT_SECONDS = 5;

    private final BlockingQueue<Runnable> inbox = new LinkedBlockingQueue<>();
    private final Thread thread = new Thread(this::run, "bidroute-core");
    private final Recorder recorder = new Recorder();
    private final Observer observer;
    private final Office office;

    /** Hears, on the core's thread, how the core itself is doing. */
    public interface Observer {
        void decided(double seconds);

        void predicted(int expectedTokens, int realTokens);
    }

    private CoreLoop(String identity, Policy policy, Observer observer) {
        this.observer = observer;
        this.office = new Office(identity, policy, this, Uptime::seconds, new SplittableRandom(), this::record);
    }

    /** Starts the thread of a router that leads, if it does, under this identity. */
    public static CoreLoop start(String identity, Policy policy, Observer observer) {
        CoreLoop loop = new CoreLoop(identity, policy, observer);
        loop.thread.setDaemon(true);
        loop.thread.start();
        return loop;
    }

    @Override
    public void execute(Runnable event) {
        inbox.add(event);
    }

    public void tell(Consumer<Office> event) {
        execute(() -> event.accept(office));
    }

    /** Answers after every event that has been posted so far. */
    public <T> CompletionStage<T> ask(Function<Office, T> question) {
        return CompletableFuture.supplyAsync(() -> question.apply(office), this)
                .orTimeout(ANSWER_TIMEOUT_SECONDS, TimeUnit.SECONDS);
    }

    public Admission admission() {
        return office.admission();
    }

    public Custody custody() {
        return office.custody();
    }

    public Recorder recorder() {
        return recorder;
    }

    private void record(Ticket ticket, int tokens, boolean estimated, Outcome outcome) {
        recorder.add(ticket, tokens, estimated, outcome, Uptime.seconds());
        if (outcome == Outcome.COMPLETED && tokens > 0) {
            observer.predicted(ticket.estimate().expectedTokens(), tokens);
        }
    }

    private void run() {
        List<Runnable> events = new ArrayList<>();
        try {
            while (!Thread.interrupted()) {
                double toPeriodSeconds = Dispatcher.PERIOD_SECONDS - Uptime.seconds() % Dispatcher.PERIOD_SECONDS;
                Runnable first = inbox.poll((long) (toPeriodSeconds * 1e9), TimeUnit.NANOSECONDS);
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
        double startSeconds = Uptime.seconds();
        office.timePassed();
        observer.decided(Uptime.seconds() - startSeconds);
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
}
