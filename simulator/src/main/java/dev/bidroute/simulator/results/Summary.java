package dev.bidroute.simulator.results;

import dev.bidroute.core.policy.Policy;
import java.util.List;
import java.util.function.ToDoubleFunction;

/**
 * The figures of a run, or their means over several, which is why counts can be fractions. The names are the JSON keys.
 *
 * @param endToEnd of completed requests, as is {@code firstToken}
 * @param loss the mean over all requests
 */
public record Summary(
        double requests,
        double completed,
        double rejected,
        double preemptions,
        double tokensPerSecond,
        Latencies endToEnd,
        Latencies firstToken,
        Violations violations,
        double loss) {

    /** Fractions of all requests. One that did not complete violates both thresholds. */
    public record Violations(double endToEnd, double firstToken) {}

    public static Summary of(List<Measurement> all, Policy policy, long preemptions) {
        List<Measurement> completed =
                all.stream().filter(Measurement::completed).toList();
        double elapsedSeconds =
                all.stream().mapToDouble(Measurement::endSeconds).max().orElse(0);
        double tokens =
                completed.stream().mapToDouble(Measurement::outputTokens).sum();
        return new Summary(
                all.size(),
                completed.size(),
                all.size() - completed.size(),
                (double) preemptions,
                elapsedSeconds > 0 ? tokens / elapsedSeconds : 0,
                Latencies.of(completed.stream().mapToDouble(Measurement::endToEndSeconds)),
                Latencies.of(completed.stream().mapToDouble(Measurement::firstTokenSeconds)),
                new Violations(
                        mean(all, one -> one.endedInTime(policy) ? 0 : 1),
                        mean(all, one -> one.startedInTime(policy) ? 0 : 1)),
                mean(all, one -> one.loss(policy)));
    }

    public static Summary meanOf(List<Summary> runs) {
        return new Summary(
                mean(runs, Summary::requests),
                mean(runs, Summary::completed),
                mean(runs, Summary::rejected),
                mean(runs, Summary::preemptions),
                mean(runs, Summary::tokensPerSecond),
                Latencies.meanOf(runs.stream().map(Summary::endToEnd).toList()),
                Latencies.meanOf(runs.stream().map(Summary::firstToken).toList()),
                new Violations(
                        mean(runs, run -> run.violations().endToEnd()),
                        mean(runs, run -> run.violations().firstToken())),
                mean(runs, Summary::loss));
    }

    static <T> double mean(List<T> items, ToDoubleFunction<T> figure) {
        return items.stream().mapToDouble(figure).average().orElse(0);
    }
}
