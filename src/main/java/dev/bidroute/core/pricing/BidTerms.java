package dev.bidroute.core.pricing;

/** What a bid is made of, in units of a typical request's reward. */
public record BidTerms(
        double throughput,
        double endToEnd,
        double firstTokenAndRequests,
        double tailEndToEnd,
        double tailFirstToken,
        double ageing) {}
