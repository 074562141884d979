package dev.bidroute.core.ledger;

/** A worker's limits, the paper's B and M, or a part of them. */
public record Capacity(int slots, long kvTokens) {
    public static final Capacity NONE = new Capacity(0, 0);

    public Capacity plus(Capacity other) {
        return new Capacity(slots + other.slots, kvTokens + other.kvTokens);
    }

    /** Never below nothing. */
    public Capacity minus(Capacity other) {
        return new Capacity(Math.max(0, slots - other.slots), Math.max(0, kvTokens - other.kvTokens));
    }

    public Capacity atLeast(Capacity other) {
        return new Capacity(Math.max(slots, other.slots), Math.max(kvTokens, other.kvTokens));
    }
}
