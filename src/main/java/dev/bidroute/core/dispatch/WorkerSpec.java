package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Capacity;

/**
 * A worker as the policy describes it.
 *
 * @param id stays the same while the worker does, so that its ledger survives a change to the other fields
 * @param stepSeconds a first guess at the time between tokens, used until it has been measured
 * @param prefillSecondsPerToken 0 for a decode-only worker, whose prompts are computed elsewhere
 */
public record WorkerSpec(String id, Capacity capacity, double stepSeconds, double prefillSecondsPerToken) {}
