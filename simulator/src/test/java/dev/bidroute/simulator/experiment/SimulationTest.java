package dev.bidroute.simulator.experiment;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.dispatch.Dispatcher;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.strategy.Part;
import dev.bidroute.core.strategy.Strategies;
import dev.bidroute.core.timing.Timing;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.Profile;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.crds.v1alpha1.TimingSpec;
import dev.bidroute.simulator.engine.Engine;
import dev.bidroute.simulator.engine.EngineSpec;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceRequest;
import dev.bidroute.simulator.trace.Workload;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What the core finds out about engines that it can see only through their tokens. */
class SimulationTest {
    private static final RoutingPolicySpec POLICY =
            PolicyFile.parse("test", """
            apiVersion: bidroute.dev/v1alpha1
            kind: RoutingPolicy
            metadata: {name: test}
            spec: {mode: Simulated, queue: {maxWait: 1h}, workers: [{name: a100, simulatedReplicas: 2}]}
            """).getSpec();
    private static final Fleet FLEET = Fleet.of(POLICY);
    private static final Trace CHAT = Workload.CHAT.trace();
    private static final double FULL_RATE = FLEET.sustainableRate(CHAT);

    private static List<TraceRequest> peak(RandomGenerator random) {
        return CHAT.poisson(List.of(0.75 * FULL_RATE, 1.15 * FULL_RATE), 200, random);
    }

    private static double meanSeconds(Fleet fleet, StrategyName strategy, Part... parts) {
        return new Experiment(
                        POLICY.toCore(), fleet, SimulationTest::peak, Prediction.LEARNED, Double.POSITIVE_INFINITY)
                .run(strategy, Set.of(parts), 1)
                .summary()
                .endToEnd()
                .mean();
    }

    private static Simulation run(Dispatcher dispatcher, Fleet fleet, List<TraceRequest> requests) {
        Simulation simulation = new Simulation(dispatcher, fleet);
        simulation.run(requests.stream()
                .map(truth -> new Simulation.Arrival(truth, Prediction.LEARNED.describe(truth, new Random(1))))
                .toList());
        return simulation;
    }

    private static Dispatcher dispatcher() {
        return new Dispatcher(POLICY.toCore(), Strategies.using(new SplittableRandom(1)));
    }

    @ParameterizedTest
    @ValueSource(doubles = {0.5, 2})
    void learnsTheEnginesTimesFromAProfileThatIsOutByAFactorOfTwo(double factor) {
        Dispatcher dispatcher = dispatcher();
        run(dispatcher, FLEET.misjudged(factor), peak(new SplittableRandom(1)));

        Timing learned = dispatcher.snapshot().workers().get(0).timing();
        assertThat(learned.secondsPerPrefillToken()).isCloseTo(70e-6, withinPercentage(20));
        assertThat(learned.floorSeconds() + learned.addedSeconds(100_000, 0))
                .isCloseTo(0.011 + 0.0086, withinPercentage(20));
    }

    @Test
    void pricesAndBatchSizingEachAddToTheGainAndAWrongProfileTakesNothingFromIt() {
        double whole = meanSeconds(FLEET, StrategyName.BidPrice, Part.values());

        assertThat(whole).isLessThan(0.8 * meanSeconds(FLEET, StrategyName.RoundRobin));
        assertThat(whole).isLessThan(0.95 * meanSeconds(FLEET, StrategyName.BidPrice, Part.PRICES));
        assertThat(whole).isLessThan(0.95 * meanSeconds(FLEET, StrategyName.BidPrice, Part.BATCH_SIZING));
        assertThat(meanSeconds(FLEET.misjudged(2), StrategyName.BidPrice, Part.values()))
                .isCloseTo(whole, withinPercentage(5));
    }

    @Test
    void sendsEachTurnOfAConversationWhereTheLastWasComputed() {
        List<TraceRequest> turns = new ArrayList<>();
        for (int index = 0; index < 70; index++) {
            long conversation = index % 7;
            int blocks = 10 + index / 7;
            turns.add(new TraceRequest(
                    index,
                    512 * blocks + 1,
                    50,
                    Prefix.of(
                            LongStream.range(0, blocks)
                                    .map(block -> 100 * conversation + block)
                                    .toArray(),
                            512),
                    "default"));
        }

        long hitTokens = run(dispatcher(), FLEET, turns).engines().stream()
                .mapToLong(Engine::cacheHitTokens)
                .sum();

        assertThat(hitTokens).isEqualTo(7 * 512 * IntStream.range(10, 19).sum());
    }

    @Test
    void aPromptNeverWaitsBetweenItsTwoWorkersAndNeitherGoesOverItsLimit() {
        RoutingPolicySpec split = PolicyFile.parse("test", """
 apiVersion: bidroute.dev/v1alpha1
 kind: RoutingPolicy
 metadata: {name: test}
 spec:
   mode: Simulated
   workers:
     - {name: p, role: Prefill, maxBatchSize: 4, simulatedReplicas: 1}
     - {name: d, role: Decode, maxBatchSize: 16, simulatedReplicas: 2}
 """).getSpec();
        Fleet fleet = Fleet.of(split);
        Simulation simulation =
                run(dispatcher(), fleet, CHAT.poisson(List.of(1.5 * fleet.sustainableRate(CHAT)), 30, new Random(1)));
        assertThat(simulation.engines()).extracting(Engine::peakSequences).containsExactly(4, 16, 16);
    }

    @Test
    void aFleetBuiltFromLearnedTimesBehavesLikeTheOneThatTheyWereLearnedOn() {
        Dispatcher dispatcher = dispatcher();
        run(dispatcher, FLEET, peak(new SplittableRandom(1)));
        Timing learned = dispatcher.snapshot().workers().get(0).timing();
        Timing steps = Profile.UNIT.timing(TimingSpec.of(learned));
        Fleet copy = new Fleet(FLEET.members().stream()
                .map(member -> new Fleet.Member(
                        member.described(),
                        new EngineSpec(steps, member.engine().capacity(), false, true)))
                .toList());

        assertThat(copy.sustainableRate(CHAT)).isCloseTo(FULL_RATE, withinPercentage(10));
    }
}
