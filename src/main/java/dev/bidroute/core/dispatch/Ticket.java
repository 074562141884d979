package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.prediction.Estimate;
import dev.bidroute.core.prediction.Request;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * A request's place in the router.
 *
 * <pre>
 * arrived → waiting ⇄ running
 *    └─────────┴─────────┴──→ ended
 * </pre>
 */
public final class Ticket {
    /** Hears the decisions about one request. It must not call back into the dispatcher. */
    public interface Listener {
        /**
         * The request has capacity reserved on this worker and should be sent there.
         *
         * @param prefill where its prompt is to be computed first, if not there
         */
        void released(WorkerSpec worker, @Nullable WorkerSpec prefill);

        /** Called exactly once, whoever ended the request, after its capacity has been freed. */
        void ended(Outcome outcome);
    }

    /** One that has waited at another router is older than its number says. */
    static final Comparator<Ticket> OLDEST_FIRST = Comparator.comparingDouble((Ticket ticket) -> ticket.arrivedSeconds)
            .thenComparingLong(Ticket::sequenceNumber);

    static final int NOT_QUEUED = -1;

    private final long sequenceNumber;
    private final Request request;
    private final Estimate estimate;
    private final int cachedTokens;
    private final Column column;
    private final double arrivedSeconds;
    final Listener listener;
    Line line;
    long releasesBefore;
    int queueIndex = NOT_QUEUED;

    @Nullable
    Run run;

    @Nullable
    Run prefillRun;

    Ticket(
            long sequenceNumber,
            Request request,
            Estimate estimate,
            int cachedTokens,
            Line line,
            Listener listener,
            double arrivedSeconds) {
        this.sequenceNumber = sequenceNumber;
        this.request = request;
        this.estimate = estimate;
        this.cachedTokens = cachedTokens;
        this.column = request.column(estimate.expectedTokens(), cachedTokens);
        this.line = line;
        this.listener = listener;
        this.arrivedSeconds = arrivedSeconds;
    }

    /** Counts up in the order of arrival. */
    public long sequenceNumber() {
        return sequenceNumber;
    }

    public Request request() {
        return request;
    }

    /** The output length that was expected on arrival. */
    public Estimate estimate() {
        return estimate;
    }

    /** What the request is expected to take, and so pays for, on the worker that had most of its prompt. */
    public Column column() {
        return column;
    }

    public Column columnOn(Worker worker) {
        int cachedThere = cachedTokens == 0 ? 0 : worker.cachedTokens(request);
        return cachedThere == cachedTokens ? column : request.column(column.steps(), cachedThere);
    }

    public Line line() {
        return line;
    }

    public double waitedSeconds(double nowSeconds) {
        return nowSeconds - arrivedSeconds;
    }

    public boolean isWaiting() {
        return queueIndex != NOT_QUEUED;
    }
}
