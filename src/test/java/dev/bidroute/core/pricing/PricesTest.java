package dev.bidroute.core.pricing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.ledger.Column;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class PricesTest {
    @Test
    void aColumnCostsWhatItsStepsAddUpTo() {
        Random random = new Random(1);
        Prices prices = new Prices();
        prices.slots.set(bucket -> random.nextDouble());
        prices.kvTokens.set(bucket -> random.nextDouble() / 1000);

        for (int trial = 0; trial < 200; trial++) {
            Column column =
                    new Column(1 + random.nextInt(3), random.nextInt(5000), 1 + random.nextInt(2 * Window.STEPS));
            double stepByStep = IntStream.range(0, column.steps())
                    .mapToDouble(step -> {
                        int bucket = Math.min(Window.BUCKETS - 1, step / Window.BUCKET_STEPS);
                        return prices.slots.at(bucket) * column.slots()
                                + prices.kvTokens.at(bucket) * column.tokensAt(step);
                    })
                    .sum();

            assertThat(prices.cost(column)).isCloseTo(stepByStep, withinPercentage(1e-7));
        }
    }

    @Test
    void aPriceComesNearerAsTimePasses() {
        Prices prices = new Prices();
        prices.slots.set(bucket -> bucket == 3 ? 1 : 0);

        prices.shift(2 * Window.BUCKET_STEPS);

        assertThat(List.of(prices.slots.at(1), prices.slots.at(3))).containsExactly(1.0, 0.0);
    }
}
