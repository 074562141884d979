package dev.bidroute.simulator.results;

import dev.bidroute.core.policy.Thresholds;
import java.util.List;
import java.util.function.Function;
import java.util.function.ToDoubleFunction;
import java.util.stream.IntStream;

/**
 * One row of a comparison: a strategy's runs, one for each seed.
 *
 * @param endToEndCurve seconds at each whole percentile from 1 to 100, as a mean over the runs; so is the other curve
 */
public record Result(String name, List<Summary> runs, List<Double> endToEndCurve, List<Double> firstTokenCurve) {

    private static final int PERCENTILES = 100;

    public static Result of(String name, List<Measurement> measurements, Thresholds thresholds, long preemptions) {
        return new Result(
                name,
                List.of(Summary.of(measurements, thresholds, preemptions)),
                curve(measurements, Measurement::endToEndSeconds),
                curve(measurements, Measurement::firstTokenSeconds));
    }

    /** Joins single runs of one strategy. */
    public static Result join(List<Result> singles) {
        return new Result(
                singles.get(0).name(),
                singles.stream().flatMap(single -> single.runs().stream()).toList(),
                meanCurve(singles, Result::endToEndCurve),
                meanCurve(singles, Result::firstTokenCurve));
    }

    public Summary summary() {
        return Summary.meanOf(runs);
    }

    private static List<Double> curve(List<Measurement> measurements, ToDoubleFunction<Measurement> seconds) {
        double[] sorted = measurements.stream()
                .filter(Measurement::completed)
                .mapToDouble(seconds)
                .sorted()
                .toArray();
        return IntStream.rangeClosed(1, PERCENTILES)
                .mapToObj(percent -> Latencies.percentile(sorted, percent))
                .toList();
    }

    private static List<Double> meanCurve(List<Result> singles, Function<Result, List<Double>> curve) {
        return IntStream.range(0, PERCENTILES)
                .mapToObj(index ->
                        Summary.mean(singles, single -> curve.apply(single).get(index)))
                .toList();
    }
}
