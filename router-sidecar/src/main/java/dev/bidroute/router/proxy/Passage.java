package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.dispatch.CoreLoop;
import dev.bidroute.router.peers.Leaders;
import dev.bidroute.router.protocol.Findings;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.workers.PoolView;
import java.util.Map;
import java.util.OptionalInt;
import org.jspecify.annotations.Nullable;

/**
 * The course of a request that takes a worker's capacity.
 *
 * <pre>
 * SEEKING ⇄ WAITING ⇄ FORWARDING → ENDED
 *    ⇅                               ↑
 * PASSED_ON ─────────────────────────┘
 * </pre>
 *
 * It waits in this router's queue, or is passed on to the router that leads. It goes back when it was not taken.
 */
final class Passage implements Course, Ticket.Listener, Forwarder.Listener {
    private static final long SEEK_MILLIS = 100;

    private enum State {
        SEEKING,
        PASSED_ON,
        WAITING,
        FORWARDING,
        ENDED
    }

    private final Exchange exchange;
    private final Proxy proxy;
    private final Submission submission;
    private final Request request;
    private final Forwarder forwarder;
    private State state = State.SEEKING;
    private CoreLoop.@Nullable Admission admission;
    private String workerUrl = "";
    private boolean noted;
    private int tokens;

    Passage(Exchange exchange, Submission submission) {
        this.exchange = exchange;
        this.proxy = exchange.proxy;
        this.submission = submission;
        this.request = submission.request();
        this.forwarder = new Forwarder(exchange, submission, this);
    }

    /**
     * Finds who decides. A leader passes a request on only for a retry in another shard. Otherwise the router that its
     * client reached looks again.
     */
    @Override
    public void start() {
        Leaders leaders = proxy.leaders().get();
        Reach reach = forwarder.reach();
        PoolView pool = proxy.pool().view();
        OptionalInt shard = leaders.choose(pool, reach, request.model());
        if (mayPassOn()
                ? shard.stream().anyMatch(leaders.decided()::contains)
                : !leaders.decided().isEmpty()) {
            state = State.WAITING;
            exchange.trace.queued();
            admission = proxy.core().admit(request, reach, exchange.ageSeconds(), this);
        } else if (shard.isPresent() && mayPassOn()) {
            state = State.PASSED_ON;
            forwarder.passOn(requireNonNull(leaders.others().get(shard.getAsInt())));
        } else {
            seekAgain();
        }
    }

    private boolean mayPassOn() {
        return !exchange.fromPeer || forwarder.wasRebuffed();
    }

    private void seekAgain() {
        Reach reach = forwarder.reach();
        boolean hasWorker = proxy.pool().view().within(reach, request.model()).anyMatch(PoolView.Entry::up);
        state = State.SEEKING;
        admission = null;
        if (!mayPassOn()) {
            exchange.fail(Refusal.of(Outcome.HANDED_OVER));
        } else if (!hasWorker) {
            forwarder.giveUp(Refusal.of(Outcome.NO_WORKER));
        } else if (exchange.ageSeconds() > exchange.requestClass().maxWaitSeconds()) {
            forwarder.giveUp(new Refusal(
                    Outcome.WAIT_EXPIRED, 503, "No router had a worker for it within the policy's longest wait."));
        } else {
            exchange.loop.owner().setTimer(SEEK_MILLIS, timer -> {
                if (state == State.SEEKING) {
                    start();
                }
            });
        }
    }

    /** For news from the core's thread, which may come after the request has moved on. */
    private void whileIn(State expected, Runnable action) {
        exchange.loop.runOnContext(now -> {
            if (state == expected) {
                action.run();
            }
        });
    }

    @Override
    public void released(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        whileIn(State.WAITING, () -> forward(worker, prefill));
    }

    private void forward(WorkerSpec worker, @Nullable WorkerSpec prefill) {
        Map<String, PoolView.Entry> listed = proxy.pool().view().workers();
        PoolView.Entry entry = listed.get(worker.id());
        if (entry == null || (prefill != null && !listed.containsKey(prefill.id()))) {
            // The pool has changed since the core chose.
            requeue();
            return;
        }
        state = State.FORWARDING;
        workerUrl = worker.id();
        exchange.trace.released(workerUrl);
        proxy.metrics().released(exchange.requestClass(), exchange.ageSeconds());
        forwarder.send(entry, prefill == null ? null : listed.get(prefill.id()));
    }

    @Override
    public void onPrefilled() {
        requireNonNull(admission).prefilled();
    }

    @Override
    public void handedOff() {
        whileIn(State.FORWARDING, forwarder::handOff);
    }

    @Override
    public void ended(Outcome outcome) {
        whileIn(State.WAITING, () -> {
            // The core knows only the workers that are up and its own.
            if (outcome == Outcome.HANDED_OVER || outcome == Outcome.NO_WORKER) {
                seekAgain();
            } else {
                forwarder.giveUp(Refusal.of(outcome));
            }
        });
    }

    @Override
    public void onNotTaken() {
        if (state == State.PASSED_ON) {
            seekAgain();
        } else if (proxy.leaders().get().suitsOnlyOthers(proxy.pool().view(), forwarder.reach(), request.model())) {
            state = State.WAITING;
            requireNonNull(admission).end(Outcome.HANDED_OVER);
        } else {
            requeue();
        }
    }

    private void requeue() {
        state = State.WAITING;
        exchange.trace.queued();
        requireNonNull(admission).requeue(forwarder.reach());
    }

    @Override
    public void onProgress(Findings findings) {
        if (admission == null) {
            return;
        }
        if (!noted && submission.route() == Route.RESPONSES && !findings.id().isEmpty()) {
            noted = true;
            proxy.holders().note(findings.id(), workerUrl, request.promptTokens());
        }
        int total = findings.tokens();
        if (total > 0 && (total != tokens || findings.hasEnding())) {
            if (tokens == 0 && request.streamed()) {
                proxy.metrics().firstToken(exchange.requestClass(), exchange.ageSeconds());
            }
            tokens = total;
            admission.progressed(total, findings.isEstimate());
        }
    }

    @Override
    public void onWhole(Findings findings) {
        onProgress(findings);
        proxy.scale().observe(submission.client(), submission.sizing(), findings.promptTokens());
        if (noted) {
            proxy.holders().note(findings.id(), workerUrl, findings.promptTokens() + findings.tokens());
        }
    }

    @Override
    public void checkDeadlines(double nowSeconds) {
        forwarder.checkSilence(nowSeconds);
    }

    @Override
    public void end(Outcome outcome) {
        // The leader counts what it has answered, or what its client has left.
        boolean countedElsewhere = outcome == Outcome.HANDED_OVER
                || (state == State.PASSED_ON && (forwarder.hasReply() || outcome != Outcome.WORKER_FAILED));
        state = State.ENDED;
        forwarder.end(outcome);
        if (admission != null) {
            admission.end(outcome);
        }
        if (!countedElsewhere) {
            proxy.metrics()
                    .ended(exchange.requestClass(), outcome, exchange.ageSeconds(), tokens == 0 && request.streamed());
        }
    }
}
