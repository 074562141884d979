package dev.bidroute.simulator.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.crds.v1alpha1.Profile;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class EngineTest {
    private static final StepModel A100 = StepModel.of(Profile.A100_80GB_LLAMA3_8B);

    private final Map<String, List<Integer>> stepsWithAToken = new HashMap<>();
    private final List<Double> stepSeconds = new ArrayList<>();

    private Sequence sequence(String name, int promptTokens, int outputTokens, long... blockIds) {
        return new Sequence(
                promptTokens,
                outputTokens,
                Prefix.of(blockIds, 512),
                (tokens, finished) -> stepsWithAToken
                        .computeIfAbsent(name, key -> new ArrayList<>())
                        .add(stepSeconds.size()));
    }

    private Engine run(StepModel model, Capacity capacity, boolean decodeOnly, Sequence... sequences) {
        Engine engine = new Engine(new EngineSpec(model, capacity, decodeOnly, true));
        Arrays.stream(sequences).forEach(engine::submit);
        while (!engine.isIdle() && stepSeconds.size() < 10_000) {
            stepSeconds.add(engine.beginStep());
            assertThat(engine.kvTokens()).isLessThanOrEqualTo(capacity.kvTokens());
            engine.finishStep();
        }
        assertThat(engine.kvTokens()).isZero();
        return engine;
    }

    @Test
    void theUnitProfileGivesEachSequenceATokenEvery20Milliseconds() {
        run(StepModel.of(Profile.UNIT), new Capacity(4, 100_000), false, sequence("a", 9000, 3), sequence("b", 10, 2));

        assertThat(stepsWithAToken).isEqualTo(Map.of("a", List.of(1, 2, 3), "b", List.of(1, 2)));
        assertThat(stepSeconds).containsOnly(0.02);
    }

    @Test
    void aLongPromptIsComputedInChunksThatSlowTheOthersDown() {
        run(A100, new Capacity(4, 100_000), false, sequence("running", 10, 5), sequence("long", 5000, 1));

        assertThat(stepsWithAToken).isEqualTo(Map.of("running", List.of(1, 2, 3, 4, 5), "long", List.of(3)));
        assertThat(stepSeconds.get(1)).isCloseTo(0.144, within(0.001));
        assertThat(stepSeconds.get(4)).isCloseTo(0.011, within(0.001));
    }

    @Test
    void aDecodeWorkerSpendsNoTimeOnPrompts() {
        run(A100, new Capacity(4, 100_000), true, sequence("a", 5000, 1));

        assertThat(stepSeconds).singleElement().matches(seconds -> seconds < 0.012);
    }

    @Test
    void aWaitingSequenceTakesASlotAsSoonAsItIsFree() {
        run(A100, new Capacity(2, 100_000), false, sequence("a", 10, 2), sequence("b", 10, 5), sequence("c", 10, 1));

        assertThat(stepsWithAToken.get("c")).containsExactly(3);
    }

    @Test
    void whenTheCacheRunsOutTheNewestIsPreemptedAndLosesNoToken() {
        Engine engine = run(A100, new Capacity(4, 100), false, sequence("old", 30, 40), sequence("new", 30, 40));

        assertThat(engine.preemptions()).isEqualTo(1);
        assertThat(stepsWithAToken.get("old")).hasSize(40).endsWith(40);
        assertThat(stepsWithAToken.get("new")).hasSize(40).containsSequence(20, 41);
    }

    @Test
    void aCachedPrefixIsNotComputedAgainUntilItHasBeenEvicted() {
        Engine engine = run(
                A100,
                new Capacity(1, 4000),
                false,
                sequence("first", 1100, 1, 1, 2),
                sequence("hit", 1600, 1, 1, 2, 3),
                sequence("evicting", 3900, 1),
                sequence("miss", 1100, 1, 1, 2));
        assertThat(engine.cacheHitTokens()).isEqualTo(1024);
        assertThat(stepSeconds.get(1)).isCloseTo(576 * 70e-6, within(0.001));
    }

    @Test
    void sequencesHoldASharedPrefixOnce() {
        run(A100, new Capacity(4, 1500), false, sequence("a", 1100, 5, 1, 2), sequence("b", 1100, 5, 1, 2));
        assertThat(stepsWithAToken.get("b")).isEqualTo(stepsWithAToken.get("a"));
    }
}
