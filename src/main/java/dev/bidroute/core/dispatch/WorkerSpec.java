package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.timing.Timing;

/**
 * A worker as the policy describes it.
 *
 * @param id stays the same while the worker does, so that its ledger survives a change to the other fields
 * @param group workers of one group are alike, and share their prices
 * @param guess its timing until that has been measured
 */
public record WorkerSpec(String id, String group, Capacity capacity, Timing guess, boolean cachesPrefixes) {
    public WorkerSpec withGuess(Timing other) {
        return new WorkerSpec(id, group, capacity, other, cachesPrefixes);
    }
}
