package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.ledger.Ledger;
import dev.bidroute.core.prediction.Estimate;
import dev.bidroute.core.prediction.LengthPredictor;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.timing.Stopwatch;

/** A request on its worker. It keeps the worker's books in step with what is known of the request's progress. */
final class Run {
    private final Request request;
    private final Worker worker;
    private final LengthPredictor predictor;
    private final Prefix prefix;
    private final int sharedTokens;
    private final long prefillTokens;
    private final double prefillTokensPerStep;
    private final Ledger.Reservation reservation;

    final double releasedSeconds;
    private Stopwatch.Lap lap;
    private Estimate estimate;
    private int seenTokens;
    private double assumedTokens;
    private double assumedAtSeconds;

    Run(Request request, Estimate estimate, Worker worker, LengthPredictor predictor, double nowSeconds) {
        this.request = request;
        this.worker = worker;
        this.predictor = predictor;
        this.releasedSeconds = nowSeconds;
        this.estimate = estimate;
        this.prefix = worker.prefixOf(request);
        this.sharedTokens = worker.sharedTokens(request);
        this.prefillTokens = request.prefillTokens(worker.cachedTokens(request));
        this.prefillTokensPerStep = (double) prefillTokens / estimate.expectedTokens();
        this.reservation = worker.ledger().reserve(column(0));
        this.lap = worker.stopwatch.start(prefillTokens, request.streamed(), nowSeconds);
        this.assumedAtSeconds = nowSeconds + worker.prefillBacklogSeconds(nowSeconds);
        worker.awaitedPrefillTokens += request.streamed() ? prefillTokens : 0;
        worker.unstreamedPrefillTokens += request.streamed() ? 0 : prefillTokens;
        worker.promptTokens += request.promptTokens() - sharedTokens;
        worker.prefixes.pin(prefix);
        worker.notePeak();
        evict();
    }

    /** The prompt's part of a request, on a prefill worker. Its reply is its first token, and its last. */
    static Run ofPrefill(Request request, Worker worker, LengthPredictor predictor, double nowSeconds) {
        return new Run(
                Request.streamed(request.promptTokens(), 1).with(request.content()),
                new Estimate(1, 1),
                worker,
                predictor,
                nowSeconds);
    }

    /** The request has only now been sent to the worker, which is not to be timed for what came before. */
    void restartClock(double nowSeconds) {
        lap = worker.stopwatch.start(prefillTokens, request.streamed(), nowSeconds);
        assumedAtSeconds = nowSeconds;
    }

    int seenTokens() {
        return seenTokens;
    }

    boolean hasTokens() {
        return seenTokens > 0;
    }

    void progressed(int generatedTokens, double nowSeconds) {
        if (generatedTokens > seenTokens) {
            stopAwaiting();
            seenTokens = generatedTokens;
            lap.progressed(generatedTokens, nowSeconds);
            rebook(generatedTokens);
        }
    }

    private void stopAwaiting() {
        worker.awaitedPrefillTokens -= request.streamed() && seenTokens == 0 ? prefillTokens : 0;
    }

    /** An unstreamed request shows nothing until it ends, so it is taken to advance at the worker's pace. */
    void assumeProgress(double nowSeconds) {
        if (seenTokens == 0 && nowSeconds > assumedAtSeconds) {
            assumedTokens += (nowSeconds - assumedAtSeconds) / worker.stepSeconds();
            assumedAtSeconds = nowSeconds;
            rebook((int) Math.min(assumedTokens, request.outputLimitTokens() - 1));
        }
    }

    private void rebook(int generatedTokens) {
        int bookedTokens = Math.min(generatedTokens, Request.NO_LIMIT);
        if (bookedTokens >= Math.min(estimate.expectedTokens(), estimate.reservedTokens())) {
            estimate = predictor.estimate(request, bookedTokens);
        }
        worker.ledger().revise(reservation, column(bookedTokens));
    }

    private Column column(int generatedTokens) {
        return worker.columnToBook(
                request, estimate.reservedTokens(), generatedTokens, sharedTokens, prefillTokensPerStep);
    }

    void end(Outcome outcome) {
        worker.notePeak();
        stopAwaiting();
        worker.unstreamedPrefillTokens -= request.streamed() ? 0 : prefillTokens;
        worker.promptTokens -= request.promptTokens() - sharedTokens;
        worker.ledger().free(reservation);
        worker.prefixes.unpin(prefix, hasTokens() || outcome == Outcome.COMPLETED);
        evict();
        lap.stop();
        if (request.outputLimitTokens() > 1) {
            predictor.observe(request, seenTokens, outcome == Outcome.COMPLETED);
        }
    }

    private void evict() {
        worker.prefixes.evictTo(worker.spec().capacity().kvTokens() - worker.kvTokens());
    }
}
