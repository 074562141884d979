package dev.bidroute.core.policy;

/** The shares of requests that should be within each threshold. 0 is no target. */
public record Targets(double endToEnd, double firstToken) {
    public static final Targets NONE = new Targets(0, 0);
}
