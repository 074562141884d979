package dev.bidroute.core.policy;

/** The paper's α, β, γ, σ, ζ1 and ζ2, in that order. */
public record Weights(
        double throughput,
        double endToEnd,
        double firstToken,
        double requests,
        double tailEndToEnd,
        double tailFirstToken) {}
