package dev.bidroute.router.proxy;

import static java.util.Objects.requireNonNull;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.router.protocol.Bodies;
import dev.bidroute.router.protocol.Findings;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.KvHandoff;
import dev.bidroute.router.protocol.Layout;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.ReplyReader;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.Evidence;
import dev.bidroute.router.workers.PoolView;
import dev.bidroute.router.workers.WorkerPool;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Takes one client's request to workers: straight to one, through a prefill worker, or through the leading router. A
 * request that is turned away before any output goes back to its course, as far as its {@link Tries} allow, and else
 * the client gets the worker's own answer.
 */
final class Forwarder implements Attempt.Listener, Relay.Listener {
    private static final int MAX_PREFILL_REPLY_BYTES = 4 << 20;
    private static final String REQUEST_ID = "X-Request-Id";

    /** Hears how it goes. */
    interface Listener {
        /** The request is to be sent again, within {@link #reach}. */
        void onNotTaken();

        default void onPrefilled() {}

        default void onProgress(Findings findings) {}

        default void onWhole(Findings findings) {}
    }

    private final Exchange exchange;
    private final WorkerPool pool;
    private final Submission submission;
    private final Tries tries;
    private final Listener listener;

    /** The worker that is being asked. Null while a peer is. */
    private PoolView.@Nullable Entry worker;

    private @Nullable Attempt attempt;
    private @Nullable Relay relay;

    /** What the last worker that failed it had to say. */
    private @Nullable Answer lastWord;

    /** What to do with the reply of the prefill worker, while one is being asked. */
    private @Nullable Consumer<Buffer> afterPrefill;

    /** Sends the request on to its decode worker, once its prompt has been computed. */
    private @Nullable Runnable handOff;

    private boolean accepted;

    Forwarder(Exchange exchange, Submission submission, Listener listener) {
        this.exchange = exchange;
        this.pool = exchange.proxy.pool();
        this.submission = submission;
        this.tries = new Tries(submission, Integer.parseInt(exchange.fromPeer(Headers.PEER_TRIES, "0")));
        this.listener = listener;
    }

    Reach reach() {
        return tries.reach(pool.view(), nowSeconds());
    }

    boolean wasRebuffed() {
        return tries.hasRebuffs();
    }

    private double nowSeconds() {
        return exchange.proxy.core().nowSeconds();
    }

    /** The leader checks the client's key again, so that goes along. */
    void passOn(Destination leader) {
        MultiMap headers = HttpHeaders.headers();
        Headers.copyToWorker(exchange.client.headers(), headers);
        headers.set(Headers.PEER_WAITED_MILLIS, Long.toString((long) (1000 * exchange.ageSeconds())));
        headers.set(Headers.PEER_TRIES, Integer.toString(tries.spent()))
                .set(Headers.PEER_CLIENT, exchange.clientAddress());
        exchange.proxy.credentials().signForPeer(headers);
        exchange.trace.propagate(headers);
        worker = null;
        afterPrefill = null;
        begin(leader, headers, exchange.body.parts());
    }

    void send(PoolView.Entry to, PoolView.@Nullable Entry prefill) {
        MultiMap headers = exchange.headersForWorker();
        Body body = exchange.body;
        afterPrefill = null;
        if (prefill == null) {
            send(to, headers, body.parts());
            return;
        }
        if (!headers.contains(REQUEST_ID)) {
            RandomGenerator random = ThreadLocalRandom.current();
            headers.set(REQUEST_ID, new UUID(random.nextLong(), random.nextLong()).toString());
        }
        Layout layout = submission.sizing().layout();
        afterPrefill = reply -> handOff = () -> send(to, headers, KvHandoff.forDecode(layout, body::parts, reply));
        send(prefill, headers, KvHandoff.forPrefill(submission.route(), layout, body::parts));
    }

    /** The decode worker has room for the prompt that has been computed. */
    void handOff() {
        Runnable next = requireNonNull(handOff);
        handOff = null;
        next.run();
    }

    private void send(PoolView.Entry to, MultiMap headers, List<Buffer> parts) {
        worker = to;
        begin(to.destination(), headers, parts);
    }

    private void begin(Destination to, MultiMap headers, List<Buffer> parts) {
        HttpServerRequest client = exchange.client;
        String uri = client.query() == null ? client.path() : client.path() + "?" + client.query();
        // A prefill's one token is thrown away, and it comes as soon as a stream's first would.
        boolean streamed = afterPrefill != null || submission.request().streamed();
        relay = null;
        attempt = new Attempt(
                exchange.proxy,
                to,
                new Attempt.Message(
                        client.method(),
                        uri,
                        headers,
                        streamed || !submission.request().generates(),
                        streamed,
                        usesEngine(),
                        submission.request().prefillTokens(0)),
                this);
        attempt.send(exchange.workers, parts);
    }

    private boolean usesEngine() {
        return worker != null && submission.route().isQueued();
    }

    /** Only work on the engine is evidence about it. */
    private void note(Consumer<Evidence> finding) {
        if (usesEngine()) {
            finding.accept(requireNonNull(worker).vitals().evidence());
        }
    }

    @Override
    public void onReply(Attempt current, HttpClientResponse reply) {
        Consumer<Buffer> next = afterPrefill;
        if (worker == null && reply.headers().contains(Headers.PEER_HANDED_OVER)) {
            current.finished();
            listener.onNotTaken();
        } else if (next == null || reply.statusCode() != 200) {
            relay = new Relay(
                    current,
                    reply,
                    exchange.client.response(),
                    submission.sizing().asked(),
                    this);
            relay.start(worker != null || exchange.client.response().headWritten());
        } else {
            Bodies.upTo(MAX_PREFILL_REPLY_BYTES, reply)
                    .onFailure(broken -> current.broke())
                    .onSuccess(whole -> {
                        if (current.finished()) {
                            onPrefillReply(whole, next);
                        }
                    });
        }
    }

    private void onPrefillReply(Buffer whole, Consumer<Buffer> next) {
        ReplyReader reader =
                ReplyReader.of("application/json", submission.sizing().asked());
        reader.read(whole);
        reader.end();
        if (reader.findings().statusBehind(200) >= 500) {
            onRebuff(Rebuff.FAILED, Future.succeededFuture(), this::giveUpAsFailed);
        } else {
            note(evidence -> evidence.accepted(nowSeconds()));
            note(evidence -> evidence.completed(nowSeconds()));
            afterPrefill = null;
            next.accept(whole);
            listener.onPrefilled();
        }
    }

    @Override
    public void onAnswer(Answer answer) {
        Optional<Rebuff> rebuff = Rebuff.of(answer.statusBehind())
                .filter(any -> answer.status() >= 400 || answer.findings().outputs() == 0);
        if (rebuff.isEmpty()) {
            judge(answer.statusBehind());
            deliver(answer);
            return;
        }
        // A refusal for want of a model or of length is not the last word on a pool that may have either.
        if (rebuff.get() == Rebuff.BUSY || rebuff.get() == Rebuff.FAILED) {
            lastWord = answer;
        }
        boolean mayBeNew =
                rebuff.get() == Rebuff.LACKING && !submission.request().model().isEmpty();
        onRebuff(rebuff.get(), mayBeNew ? pool.relist() : Future.succeededFuture(), () -> deliver(answer));
    }

    /** The pool hears first, or the request might be sent straight there again. */
    private void onRebuff(Rebuff rebuff, Future<?> poolKnows, Runnable otherwise) {
        relay = null;
        if (rebuff.isFailure()) {
            note(Evidence::doubt);
        }
        exchange.after(poolKnows).onSuccess(back -> {
            if (worker == null ? tries.spend() : tries.rebuffed(worker, rebuff, pool.view())) {
                listener.onNotTaken();
            } else {
                otherwise.run();
            }
        });
    }

    /** A leader that cannot be reached is waited out, and costs the request no try. */
    @Override
    public void onNoConnection(Throwable cause) {
        if (worker == null) {
            listener.onNotTaken();
        } else {
            onRebuff(Rebuff.UNREACHABLE, pool.eject(worker.address(), cause), this::giveUpAsFailed);
        }
    }

    @Override
    public void onBroken(boolean unseenWork) {
        if (unseenWork || hasReply()) {
            note(evidence -> evidence.suspect(nowSeconds()));
            exchange.fail(Refusal.of(Outcome.WORKER_FAILED));
        } else {
            onRebuff(Rebuff.DROPPED, Future.succeededFuture(), this::giveUpAsFailed);
        }
    }

    @Override
    public void onStuck() {
        if (!hasReply() && tries.mayMoveFrom(requireNonNull(worker), pool.view())) {
            requireNonNull(attempt).abort();
            onRebuff(Rebuff.DROPPED, Future.succeededFuture(), this::giveUpAsFailed);
        }
    }

    @Override
    public void onTimeout(Refusal refusal) {
        exchange.fail(refusal);
    }

    /** Whether the client has been sent any of a reply's body. */
    boolean hasReply() {
        return relay != null && !relay.isHolding();
    }

    @Override
    public void onCommitted() {
        exchange.body.free();
        lastWord = null;
    }

    @Override
    public void onProgress(Findings findings) {
        if (findings.tokens() > 0) {
            accept();
        }
        listener.onProgress(findings);
    }

    private void accept() {
        if (!accepted) {
            accepted = true;
            note(evidence -> evidence.accepted(nowSeconds()));
            if (submission.route().isQueued()) {
                tries.servedBy(worker == null ? "" : worker.spec().id(), pool, nowSeconds());
            }
        }
    }

    @Override
    public void onRelayed(int statusBehind, Findings findings) {
        judge(statusBehind);
        listener.onWhole(findings);
        exchange.finish(outcomeOf(statusBehind), exchange.client.response()::end);
    }

    /** For a reply that could not be tried elsewhere. A client's errors say nothing of the worker. */
    private void judge(int statusBehind) {
        if (statusBehind < 400) {
            accept();
            note(evidence -> evidence.completed(nowSeconds()));
        } else if (statusBehind >= 500) {
            note(evidence -> evidence.suspect(nowSeconds()));
        }
    }

    private void deliver(Answer answer) {
        listener.onWhole(answer.findings());
        exchange.finish(outcomeOf(answer.statusBehind()), () -> answer.send(exchange.client.response()));
    }

    private static Outcome outcomeOf(int status) {
        return status >= 500 ? Outcome.WORKER_FAILED : status >= 400 ? Outcome.WORKER_REFUSED : Outcome.COMPLETED;
    }

    /** No worker will serve it. One's own answer tells the client more than the router's would. */
    void giveUp(Refusal refusal) {
        if (lastWord != null) {
            deliver(lastWord);
        } else {
            exchange.fail(refusal);
        }
    }

    private void giveUpAsFailed() {
        giveUp(Refusal.of(Outcome.WORKER_FAILED));
    }

    void checkSilence(double nowSeconds) {
        if (attempt != null) {
            attempt.checkSilence(nowSeconds);
        }
        if (relay != null && exchange.isOpen()) {
            relay.checkHold(nowSeconds);
        }
    }

    void end(Outcome outcome) {
        if (attempt != null) {
            if (outcome != Outcome.SHUTDOWN && attempt.hasWaitedInVain()) {
                note(evidence -> evidence.suspect(nowSeconds()));
            }
            attempt.abort();
        }
    }
}
