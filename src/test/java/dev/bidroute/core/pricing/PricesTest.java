package dev.bidroute.core.pricing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.timing.Timing;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class PricesTest {
    @Test
    void aColumnCostsWhatItsStepsAddUpTo() {
        Random random = new Random(1);
        Prices prices = new Prices();
        prices.slots.move(random.doubles(Window.BUCKETS).toArray());
        prices.kvTokens.move(random.doubles(Window.BUCKETS, 0, 0.001).toArray());
        prices.gpuSeconds.move(random.doubles(Window.BUCKETS, 0, 1000).toArray());
        Timing timing = new Timing(0.01, 1e-7, 1e-4, 0, 0, 0, 2048);

        for (int trial = 0; trial < 200; trial++) {
            Column column = new Column(
                    1 + random.nextInt(3), random.nextInt(5000), 1 + random.nextInt(2 * Window.STEPS), 5, 1000);
            double stepByStep = IntStream.range(0, column.steps())
                    .mapToDouble(step -> {
                        int bucket = Math.min(Window.BUCKETS - 1, step / Window.BUCKET_STEPS);
                        return prices.slots.at(bucket) * column.slots()
                                + prices.kvTokens.at(bucket) * column.tokensAt(step)
                                + prices.gpuSeconds.at(bucket) * (5 * 1e-4 + 1000 * 1e-7);
                    })
                    .sum();

            assertThat(prices.cost(column, timing)).isCloseTo(stepByStep, withinPercentage(1e-7));
        }
    }

    @Test
    void aPriceComesNearerAsTimePasses() {
        Prices prices = new Prices();
        prices.slots.move(IntStream.range(0, Window.BUCKETS)
                .mapToDouble(bucket -> bucket == 3 ? 1 : 0)
                .toArray());

        prices.shift(2 * Window.BUCKET_STEPS);

        assertThat(List.of(prices.slots.at(1), prices.slots.at(3))).containsExactly(1.0, 0.0);
    }
}
