package dev.bidroute.core.pricing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.core.policy.Units;
import dev.bidroute.core.policy.Weights;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class RewardTest {
    private static final Thresholds THRESHOLDS = new Thresholds(30, 2);

    private static double bid(Weights weights, Units units, int outputTokens, double waitedSeconds) {
        return new Reward(new Objective(weights, THRESHOLDS, units, 0), TailBoost.NONE)
                .bid(THRESHOLDS, outputTokens, waitedSeconds, 0, 28);
    }

    @Test
    void inStepsARequestThatIsJustInTimeEarnsThePapersRewardUpToAConstantFactor() {
        Weights weights = new Weights(2, 3, 5, 7, 1100, 1300);
        double onTime = 2 * 100 + 3 * (2048 - 100) + 5 * 2048 + 7 + 1100 + 1300;
        double scale = bid(weights, Units.Steps, 100, 2) / onTime;

        assertThat(bid(weights, Units.Steps, 100, 2.1) / scale).isCloseTo(onTime - 2400, within(1e-6));
        assertThat(bid(weights, Units.Steps, 3000, 2) / scale).isCloseTo(2 * 2048 + 5 * 2048 + 7 + 2400, within(1e-6));
    }

    @Test
    void normalizedTermsWithEqualWeightsAreWorthTheSame() {
        assertThat(bid(new Weights(1, 1, 1, 1, 1, 1), Units.Normalized, 256, 5)).isCloseTo(4.0 / 6, within(1e-9));
    }

    @Test
    void aTailWeightPaysMoreAsItsThresholdNearsAndNothingPastIt() {
        assertThat(Stream.of(2.1, 0.0, 1.0, 2.0)
                        .map(waited -> bid(new Weights(0, 0, 0, 0, 0, 1), Units.Normalized, 100, waited)))
                .isSorted()
                .doesNotHaveDuplicates()
                .startsWith(0.0)
                .endsWith(1.0);
    }

    @Test
    void onlyTheRatiosOfTheWeightsCount() {
        assertThat(bid(new Weights(0, 1e6, 2e6, 0, 0, 0), Units.Normalized, 700, 0))
                .isCloseTo(bid(new Weights(0, 1, 2, 0, 0, 0), Units.Normalized, 700, 0), within(1e-9))
                .isLessThan(bid(new Weights(0, 1e6, 2e6, 0, 0, 0), Units.Normalized, 699, 0));
    }

    @Test
    void aBidIsTheSumOfItsTerms() {
        Reward reward = new Reward(
                new Objective(new Weights(1, 2, 3, 4, 5, 6), THRESHOLDS, Units.Normalized, 7), new TailBoost(1, 2));
        BidTerms terms = reward.terms(THRESHOLDS, 100, 1, 0.5, 9);
        assertThat(terms.throughput()
                        + terms.endToEnd()
                        + terms.firstTokenAndRequests()
                        + terms.tailEndToEnd()
                        + terms.tailFirstToken()
                        + terms.ageing())
                .isCloseTo(reward.bid(THRESHOLDS, 100, 1, 0.5, 9), within(1e-12));
    }
}
