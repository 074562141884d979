package dev.bidroute.simulator.tuning;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Weights;
import dev.bidroute.simulator.results.Result;
import dev.bidroute.simulator.results.Summary;

/**
 * How one objective did, as judged by the policy that is being tuned.
 *
 * @param late the shares that missed each threshold, averaged by that policy's tail weights
 */
public record Trial(Objective objective, Result result, double late) {
    /** Less than one request in a thousand is noise. */
    private static final double LEAST_GAIN = 0.001;

    /** A policy with no tail weight counts the first token and the last alike. */
    static Trial of(Objective objective, Result result, Weights judge) {
        Summary.Violations late = result.summary().violations();
        double tails = judge.tailEndToEnd() + judge.tailFirstToken() + judge.tailBetweenTokens();
        double weighed = judge.tailEndToEnd() * late.endToEnd()
                + judge.tailFirstToken() * late.firstToken()
                + judge.tailBetweenTokens() * result.summary().slowStreams();
        return new Trial(objective, result, tails > 0 ? weighed / tails : (late.endToEnd() + late.firstToken()) / 2);
    }

    public double loss() {
        return result.summary().loss();
    }

    public double meanSeconds() {
        return result.summary().endToEnd().mean();
    }

    public double p99Seconds() {
        return result.summary().endToEnd().p99();
    }

    /** Latencies are of completed requests, so one that rejects more must not pass for faster. */
    boolean isNoWorseThan(Trial other, double tolerance) {
        return late <= other.late
                && result.summary().rejected() <= other.result.summary().rejected()
                && loss() <= (1 + tolerance) * other.loss()
                && meanSeconds() <= (1 + tolerance) * other.meanSeconds()
                && p99Seconds() <= (1 + tolerance) * other.p99Seconds();
    }

    boolean improvesOn(Trial other, double tolerance) {
        return late < other.late - LEAST_GAIN && isNoWorseThan(other, tolerance);
    }
}
