package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;

/** The requests that a worker can expect within the window, as something to draw samples from. */
public interface Demand {

    /** How many are expected: the paper's n̂. */
    double expectedRequests();

    /** A column of about the mean size, which sets the scale of the prices. */
    Column typicalColumn();

    Sample draw();

    /**
     * One request that might come.
     *
     * @param startShare when it would start, as a share of the window in [0, 1)
     * @param weight how many of the expected requests it stands for, as a multiple of the usual
     */
    record Sample(double bid, Column column, double startShare, double weight) {}
}
