package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.ledger.Ledger;
import dev.bidroute.core.timing.Timing;

/**
 * What one worker has to sell.
 *
 * @param gpuSecondsPerStep what requests may add to a step's floor before a larger batch stops paying
 */
public record Supply(Ledger ledger, Capacity capacity, Timing timing, double gpuSecondsPerStep) {}
