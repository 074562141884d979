package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Ledger;
import dev.bidroute.core.prediction.Estimate;
import dev.bidroute.core.prediction.LengthPredictor;
import dev.bidroute.core.prediction.Request;

/** A request on its worker. It keeps the reservation in step with what is known of the request's progress. */
final class Run {

    private final Request request;
    private final Worker worker;
    private final LengthPredictor predictor;
    private final Ledger.Reservation reservation;
    private Estimate estimate;
    private int seenTokens;
    /** When the last token was seen; before the first, when prefill should be over. */
    private double seenSeconds;

    Run(Ticket ticket, Worker worker, LengthPredictor predictor, double nowSeconds) {
        this.request = ticket.request();
        this.worker = worker;
        this.predictor = predictor;
        this.estimate = ticket.estimate();
        this.reservation = worker.ledger().reserve(worker.columnToBook(request, estimate, 0));
        this.seenSeconds = nowSeconds + request.promptTokens() * worker.spec().prefillSecondsPerToken();
    }

    void progressed(int generatedTokens, double nowSeconds) {
        if (generatedTokens <= seenTokens) {
            return;
        }
        // The time to a stream's first token is mostly queueing and prefill. An unstreamed reply offers nothing better.
        if (seenTokens > 0 || !request.streamed()) {
            worker.timer.observe(Math.max(0, nowSeconds - seenSeconds), generatedTokens - seenTokens);
        }
        seenTokens = generatedTokens;
        seenSeconds = nowSeconds;
        rebook(generatedTokens);
    }

    /** An unstreamed request shows nothing until it ends, so it is taken to advance at the worker's pace. */
    void periodPassed(double nowSeconds) {
        if (!request.streamed() && seenTokens == 0 && nowSeconds > seenSeconds) {
            double steps = (nowSeconds - seenSeconds) / worker.stepSeconds();
            rebook((int) Math.min(steps, request.outputLimitTokens() - 1));
        }
    }

    private void rebook(int generatedTokens) {
        int bookedTokens = Math.min(generatedTokens, Request.NO_LIMIT);
        if (bookedTokens >= estimate.reservedTokens()) {
            estimate = predictor.estimate(request, bookedTokens);
        }
        worker.ledger().revise(reservation, worker.columnToBook(request, estimate, bookedTokens));
    }

    void end(Outcome outcome) {
        worker.ledger().free(reservation);
        predictor.observe(request, seenTokens, outcome == Outcome.COMPLETED);
    }
}
