package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.ledger.Ledger;
import dev.bidroute.core.prediction.Estimate;
import dev.bidroute.core.prediction.Request;

/** What the router believes about one worker. Strategies read it; only the dispatcher changes it. */
public final class Worker {

    /** vLLM's default {@code max_num_batched_tokens} on an A100. */
    private static final int PREFILL_CHUNK_TOKENS = 2048;

    private final Ledger ledger = new Ledger();
    final StepTimer timer = new StepTimer();
    WorkerSpec spec;

    Worker(WorkerSpec spec) {
        this.spec = spec;
    }

    public WorkerSpec spec() {
        return spec;
    }

    public Ledger ledger() {
        return ledger;
    }

    public double stepSeconds() {
        return timer.stepSeconds(spec.stepSeconds());
    }

    public boolean hasFreeSlot() {
        return ledger.slots() < spec.capacity().slots();
    }

    /** Whether the request could start here if nothing else were running. */
    public boolean couldHold(Request request) {
        return request.sequences() <= spec.capacity().slots()
                && request.column(0, 1).peakTokens() <= spec.capacity().kvTokens();
    }

    /** Whether the request can start now and run to its reserved length. An idle worker has nothing to wait for. */
    public boolean hasRoomFor(Ticket ticket) {
        return ledger.isEmpty()
                ? couldHold(ticket.request())
                : ledger.fits(columnToBook(ticket.request(), ticket.estimate(), 0), spec.capacity());
    }

    /** How full the worker would be with one more request: the shares of its slots and of its KV cache, added. */
    public double loadWith(Request request) {
        Column column = request.column(0, 1);
        return (double) (ledger.slots() + column.slots()) / spec.capacity().slots()
                + (double) (ledger.kvTokens() + column.peakTokens())
                        / spec.capacity().kvTokens();
    }

    /**
     * What to book for a request that has generated this many tokens. Before its first token it also holds the step
     * that the engine is in the middle of and, on a mixed worker, a step for each chunk of its prompt.
     */
    Column columnToBook(Request request, Estimate estimate, int generatedTokens) {
        int leadSteps = generatedTokens > 0 ? 0 : 1 + prefillSteps(request);
        return request.column(generatedTokens, leadSteps + estimate.reservedTokens() - generatedTokens);
    }

    private int prefillSteps(Request request) {
        return spec.prefillSecondsPerToken() > 0 ? 1 + request.promptTokens() / PREFILL_CHUNK_TOKENS : 0;
    }
}
