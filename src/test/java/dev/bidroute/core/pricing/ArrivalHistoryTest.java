package dev.bidroute.core.pricing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.timing.Work;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ArrivalHistoryTest {
    private final ArrivalHistory<String> history = new ArrivalHistory<>();
    private final Random random = new Random(1);
    private double nowSeconds;

    private void arrive(int count, double requestsPerSecond) {
        for (int index = 0; index < count; index++) {
            nowSeconds += random.nextExponential() / requestsPerSecond;
            history.add(new ArrivalHistory.Arrival<>(nowSeconds, Work.NONE, ""));
        }
    }

    @Test
    void keepsABoundedHistoryOfSteadyTraffic() {
        arrive(3000, 10);

        assertThat(history.size()).isEqualTo(ArrivalHistory.CAPACITY);
        assertThat(history.requestsPerSecond(nowSeconds)).isCloseTo(10, withinPercentage(10));
    }

    @Test
    void aSuddenSilenceEndsAPeakAtOnce() {
        arrive(3000, 40);

        assertThat(history.requestsPerSecond(nowSeconds + 3)).isLessThan(4);
    }

    @ParameterizedTest
    @ValueSource(doubles = {5, 20})
    void dropsWhatCameBeforeAShiftInTheRate(double newRate) {
        arrive(3000, 10);
        arrive(200, newRate);

        assertThat(history.size()).isLessThan(260);
        assertThat(history.requestsPerSecond(nowSeconds)).isCloseTo(newRate, withinPercentage(20));
    }
}
