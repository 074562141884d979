package dev.bidroute.simulator.results;

import java.util.List;

/**
 * One row of a comparison: a strategy's runs, one for each seed.
 *
 * @param curves of the first run
 */
public record Result(String name, List<Summary> runs, Curves curves) {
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
