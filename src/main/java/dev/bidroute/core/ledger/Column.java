package dev.bidroute.core.ledger;

/**
 * What a request holds on a worker from now on, which is its column in the linear program. At each step θ below
 * {@code steps} it holds {@code slots} batch slots and {@code baseTokens + slots·(θ + 1)} tokens of KV cache.
 *
 * @param contextTokens what attention reads for it at each step, shared blocks included
 */
public record Column(int slots, long baseTokens, int steps, long contextTokens) {
    /** One that takes no GPU time. */
    public Column(int slots, long baseTokens, int steps) {
        this(slots, baseTokens, steps, 0);
    }

    public long tokensAt(int step) {
        return baseTokens + slots * (step + 1L);
    }

    public long peakTokens() {
        return tokensAt(steps - 1);
    }
}
