package dev.bidroute.core.policy;

/** The latencies past which a request is late. */
public record Thresholds(double endToEndSeconds, double firstTokenSeconds) {}
