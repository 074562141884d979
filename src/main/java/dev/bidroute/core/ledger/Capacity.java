package dev.bidroute.core.ledger;

/** A worker's limits: the paper's B and M. */
public record Capacity(int slots, long kvTokens) {}
