package dev.bidroute.simulator.tuning;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.simulator.results.Result;

/** How one objective did. */
public record Trial(Objective objective, Result result) {
    /** The mean of the shares that missed each threshold. */
    public double late() {
        return (result.summary().violations().endToEnd()
                        + result.summary().violations().firstToken())
                / 2;
    }

    public double meanSeconds() {
        return result.summary().endToEnd().mean();
    }

    public double p99Seconds() {
        return result.summary().endToEnd().p99();
    }

    /** Latencies are of completed requests, so one that rejects more must not pass for faster. */
    boolean isNoWorseThan(Trial other, double tolerance) {
        return late() <= other.late()
                && result.summary().rejected() <= other.result.summary().rejected()
                && meanSeconds() <= (1 + tolerance) * other.meanSeconds()
                && p99Seconds() <= (1 + tolerance) * other.p99Seconds();
    }

    /** Less than one request in a thousand is noise. */
    boolean improvesOn(Trial other, double tolerance) {
        return late() < other.late() - 0.001 && isNoWorseThan(other, tolerance);
    }
}
