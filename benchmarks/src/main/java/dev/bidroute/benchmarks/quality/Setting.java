package dev.bidroute.benchmarks.quality;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.policy.Units;
import dev.bidroute.core.policy.Weights;
import dev.bidroute.core.strategy.Part;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.experiment.Prediction;
import dev.bidroute.simulator.experiment.Sight;
import dev.bidroute.simulator.trace.Trace;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;

/** Four workers, a policy and Poisson traffic. No limit on the queue is reached, so no request is rejected. */
record Setting(Policy policy, Fleet fleet, Trace trace, List<Double> loads, double durationSeconds, Sight sight) {
    static final Weights AVERAGE = new Weights(0, 1, 1, 0, 0, 0);
    static final Weights TAIL = new Weights(0, 0, 0, 0, 1, 1);

    private static final Map<List<Object>, Double> SUSTAINABLE_RATES = new ConcurrentHashMap<>();

    /** A100s with vLLM's limits, the default objective, and learned lengths. */
    static Setting a100(Trace trace, Double... loads) {
        return of("{}", "{name: a100}", trace, List.of(loads), 300, Prediction.LEARNED);
    }

    /** The paper's model, its first-token threshold of 49 steps, no ageing, and its ±20% predictions. */
    static Setting paper(Trace trace, int slots, long kvTokens, Double... loads) {
        return of(
                        "{ageing: 0, thresholds: {endToEnd: 12s, firstToken: 980ms}}",
                        "{name: unit, role: Decode, profile: unit, maxBatchSize: " + slots + ", kvCacheTokens: "
                                + kvTokens + "}",
                        trace,
                        List.of(loads),
                        200,
                        Prediction.NOISY)
                .weighing(AVERAGE, Units.Normalized);
    }

    /** The same, where only batch slots bind. */
    static Setting paper(Trace trace, Double... loads) {
        return paper(trace, 16, 1_000_000, loads);
    }

    private static Setting of(
            String objective, String group, Trace trace, List<Double> loads, double seconds, Sight sight) {
        RoutingPolicySpec spec =
                PolicyFile.parse("a benchmark", """
                apiVersion: bidroute.dev/v1alpha1
                kind: RoutingPolicy
                metadata: {name: benchmark}
                spec: {mode: Simulated, queue: {maxLength: 100000, maxWait: 1h}, objective: %s, workers: [%s]}
                """.formatted(objective, group)).getSpec();
        return new Setting(spec.toCore(), Fleet.of(spec), trace, loads, seconds, sight);
    }

    Setting weighing(Weights weights, Units units) {
        Objective before = policy.objective();
        return with(new Objective(weights, before.thresholds(), units, before.ageing()));
    }

    Setting with(Objective objective) {
        return new Setting(policy.with(objective), fleet, trace, loads, durationSeconds, sight);
    }

    Setting with(Sight other) {
        return new Setting(policy, fleet, trace, loads, durationSeconds, other);
    }

    /** The router's first guess at every time is out by this factor. */
    Setting misjudged(double factor) {
        return new Setting(policy, fleet.misjudged(factor), trace, loads, durationSeconds, sight);
    }

    /** Counts every request. */
    Runs run(StrategyName strategy, int seeds) {
        return run(strategy, EnumSet.allOf(Part.class), Double.POSITIVE_INFINITY, seeds);
    }

    Runs run(StrategyName strategy, Set<Part> parts, double countUntilSeconds, int seeds) {
        double fullRate =
                SUSTAINABLE_RATES.computeIfAbsent(List.of(fleet, trace.name()), key -> fleet.sustainableRate(trace));
        List<Double> rates = loads.stream().map(load -> load * fullRate).toList();
        Experiment experiment = new Experiment(
                policy, fleet, random -> trace.poisson(rates, durationSeconds, random), sight, countUntilSeconds);
        return new Runs(IntStream.rangeClosed(1, seeds)
                .parallel()
                .mapToObj(seed -> experiment.run(strategy, parts, seed).summary())
                .toList());
    }
}
