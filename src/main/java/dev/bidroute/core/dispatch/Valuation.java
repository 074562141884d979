package dev.bidroute.core.dispatch;

import dev.bidroute.core.pricing.BidTerms;

/**
 * Why a request was released when it was.
 *
 * @param bid the sum of its terms, times the worth of its class
 * @param obstacle what last kept the queue from moving
 * @param guaranteed whether it was released in its class's turn, and not for its bid
 */
public record Valuation(BidTerms terms, double bid, double cost, Obstacle obstacle, boolean guaranteed) {
    /** What a worker lacked. The constants are spelt as the dashboard reads them. */
    public enum Obstacle {
        BatchSlots,
        KvCache,
        GpuTime,
        Prefill
    }
}
