package dev.bidroute.simulator.results;

import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.core.pricing.Quote;
import java.util.List;
import java.util.SortedMap;
import java.util.function.Function;

/**
 * One row of a comparison: a strategy's runs, one for each seed.
 *
 * @param curves of the first run
 */
public record Result(String name, List<Summary> runs, Curves curves) {
    /** A request is late by the thresholds of its class. */
    public static Result of(
            String name,
            List<Measurement> measurements,
            Function<String, Thresholds> thresholds,
            long preemptions,
            SortedMap<Double, Quote> prices) {
        return new Result(
                name, List.of(Summary.of(measurements, thresholds, preemptions)), Curves.of(measurements, prices));
    }

    /** Joins single runs of one strategy. */
    public static Result join(List<Result> singles) {
        return new Result(
                singles.get(0).name(),
                singles.stream().flatMap(single -> single.runs().stream()).toList(),
                singles.get(0).curves());
    }

    public Result named(String other) {
        return new Result(other, runs, curves);
    }

    public Summary summary() {
        return Summary.meanOf(runs);
    }
}
