package dev.bidroute.core.policy;

/** The paper's α, β, γ, σ, ζ1 and ζ2, in that order, and a third tail weight. */
public record Weights(
        double throughput,
        double endToEnd,
        double firstToken,
        double requests,
        double tailEndToEnd,
        double tailFirstToken,
        double tailBetweenTokens) {
    /** The paper's alone. */
    public Weights(
            double throughput,
            double endToEnd,
            double firstToken,
            double requests,
            double tailEndToEnd,
            double tailFirstToken) {
        this(throughput, endToEnd, firstToken, requests, tailEndToEnd, tailFirstToken, 0);
    }
}
