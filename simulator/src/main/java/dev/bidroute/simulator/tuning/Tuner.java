package dev.bidroute.simulator.tuning;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.policy.Weights;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.results.Result;
import dev.bidroute.simulator.trace.TraceRequest;
import java.math.BigDecimal;
import java.math.MathContext;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.DoubleUnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * Searches weights and ageing for the fewest late requests: at random first, and then near the best so far. Its choice
 * must also win on requests that it did not search on. Every run is judged by the loss of the policy as it was written,
 * so no candidate can win by asking for less.
 *
 * @param tolerance the share by which the loss, the mean and the p99 may get worse
 */
public record Tuner(Policy policy, Fleet fleet, double tolerance, Runnable afterEachRun) {
    private static final int ROUNDS = 3;
    private static final int CANDIDATES_PER_ROUND = 16;
    private static final int FINALISTS = 3;
    public static final int MAX_RUNS = 1 + ROUNDS * CANDIDATES_PER_ROUND + FINALISTS + 2;

    /**
     * What was found. The first of the trials is the policy as it is.
     *
     * @param current the policy as it is, on the part that was held back; so are the next two
     */
    public record Findings(List<Trial> trials, Trial current, Trial chosen, Result roundRobin) {
        public boolean changes() {
            return !chosen.objective().equals(current.objective());
        }

        /** Those that no other matches in lateness, loss, mean and p99 and beats in one, fewest late first. */
        public List<Trial> frontier() {
            List<Trial> kept = new ArrayList<>();
            for (Trial trial : trials) {
                if (kept.stream().noneMatch(other -> other.isNoWorseThan(trial, 0))) {
                    kept.removeIf(other -> trial.isNoWorseThan(other, 0));
                    kept.add(trial);
                }
            }
            kept.sort(Comparator.comparingDouble(Trial::late));
            return kept;
        }
    }

    public Findings tune(List<TraceRequest> searched, List<TraceRequest> heldBack) {
        RandomGenerator random = new SplittableRandom(1);
        List<Trial> trials = new ArrayList<>(tryAll(List.of(policy.objective()), searched));
        Trial start = trials.get(0);
        for (int round = 0; round < ROUNDS && start.late() > 0; round++) {
            Objective best = improving(trials, start).findFirst().orElse(start).objective();
            double spread = 1.5 / (1 + round);
            trials.addAll(tryAll(
                    Stream.generate(() -> near(best, spread, random))
                            .limit(CANDIDATES_PER_ROUND)
                            .toList(),
                    searched));
        }
        List<Trial> checked = tryAll(
                Stream.concat(Stream.of(start), improving(trials, start).limit(FINALISTS))
                        .map(Trial::objective)
                        .toList(),
                heldBack);
        Trial current = checked.get(0);
        Trial chosen = checked.stream()
                .filter(finalist -> finalist.improvesOn(current, tolerance))
                .findFirst()
                .orElse(current);
        return new Findings(trials, current, chosen, run(policy.with(StrategyName.RoundRobin), heldBack));
    }

    private Stream<Trial> improving(List<Trial> trials, Trial start) {
        return trials.stream()
                .filter(trial -> trial.improvesOn(start, tolerance))
                .sorted(Comparator.comparingDouble(Trial::late));
    }

    private List<Trial> tryAll(List<Objective> objectives, List<TraceRequest> requests) {
        return objectives.parallelStream()
                .map(objective -> Trial.of(
                        objective,
                        run(policy.with(StrategyName.BidPrice).with(objective), requests),
                        policy.objective().weights()))
                .toList();
    }

    private Result run(Policy candidate, List<TraceRequest> requests) {
        Result result = Experiment.once(candidate, fleet, requests)
                .judgedBy(policy, candidate.strategy().name());
        afterEachRun.run();
        return result;
    }

    /** Each figure is multiplied by e to a Gaussian power, and rounded to what a person would type. */
    private static Objective near(Objective centre, double spread, RandomGenerator random) {
        DoubleUnaryOperator move = value -> {
            double from = value > 0 ? value : random.nextInt(4) == 0 ? 0.3 : 0;
            return BigDecimal.valueOf(Math.min(1e6, from * Math.exp(spread * random.nextGaussian())))
                    .round(new MathContext(2))
                    .doubleValue();
        };
        Weights weights = centre.weights();
        return new Objective(
                new Weights(
                        move.applyAsDouble(weights.throughput()),
                        move.applyAsDouble(weights.endToEnd()),
                        move.applyAsDouble(weights.firstToken()),
                        move.applyAsDouble(weights.requests()),
                        move.applyAsDouble(weights.tailEndToEnd()),
                        move.applyAsDouble(weights.tailFirstToken()),
                        // A promise that the policy does not make is not made for it.
                        weights.tailBetweenTokens() > 0 ? move.applyAsDouble(weights.tailBetweenTokens()) : 0),
                centre.thresholds(),
                centre.units(),
                move.applyAsDouble(centre.ageing()),
                centre.targets());
    }
}
