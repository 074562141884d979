package dev.bidroute.core.strategy;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.Reward;
import dev.bidroute.core.timing.Timing;

/**
 * How much GPU time the requests of a batch may add to each step, which is how the useful batch size is found.
 *
 * <p>A step takes f + a: a floor that the batch shares, and what its requests add. A larger a wastes less of the worker
 * on the floor, so a backlog of H seconds costs those behind it H·f/a. But it slows each of a request's o steps, which
 * costs o·a. The sum is least at a = √(H·f/o).
 *
 * @param backlogSeconds H
 * @param freeRequests typical requests that are let in whatever they add, as a first token comes only by starting
 */
record BatchBudget(double backlogSeconds, double freeRequests) {
    /** A peak is still arriving when it is first seen, so the backlog is taken to be this much more than the queue. */
    private static final double COMING_BACKLOG_SECONDS = 45;

    /** When the first token has half of the weight. */
    private static final double FREE_REQUESTS = 48;

    private static final double LEAST_SHARE = 1e-3;

    static BatchBudget of(Reward reward, double queuedSeconds) {
        return new BatchBudget(
                (COMING_BACKLOG_SECONDS + queuedSeconds) / Math.max(LEAST_SHARE, 1 - reward.throughputShare()),
                FREE_REQUESTS * reward.firstTokenShare() / Math.max(LEAST_SHARE, 1 - reward.firstTokenShare()));
    }

    double secondsPerStep(Timing timing, Column typical) {
        return Math.max(
                freeRequests * timing.addedSeconds(typical),
                Math.sqrt(backlogSeconds * timing.floorSeconds() / typical.steps()));
    }
}
