package dev.bidroute.core.ledger;

/**
 * What a request holds on a worker from now on, which is its column in the linear program. At each step θ below
 * {@code steps} it holds {@code slots} batch slots and {@code baseTokens + slots·(θ + 1)} tokens of KV cache.
 */
public record Column(int slots, long baseTokens, int steps) {

    public long tokensAt(int step) {
        return baseTokens + slots * (step + 1L);
    }

    public long peakTokens() {
        return tokensAt(steps - 1);
    }

    public double slotSteps() {
        return (double) slots * steps;
    }

    /** KV tokens summed over the steps from {@code fromStep} up to, but not including, {@code toStep}. */
    public double tokenSteps(int fromStep, int toStep) {
        return (toStep - fromStep) * (tokensAt(fromStep) + tokensAt(toStep - 1)) / 2.0;
    }

    public double tokenSteps() {
        return tokenSteps(0, steps);
    }
}
