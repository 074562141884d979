package dev.bidroute.core.pricing;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.ledger.Ledger;
import dev.bidroute.core.timing.Timing;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.ojalgo.optimisation.Expression;
import org.ojalgo.optimisation.ExpressionsBasedModel;
import org.ojalgo.optimisation.Variable;

/**
 * Holds learned prices against the exact optimum of the linear program whose dual they descend. Any prices give an
 * upper bound on that optimum, and only optimal ones meet it.
 */
class PriceLearnerTest {
    private static final int STARTS = 32;

    /** A request of one kind at one start, with what it holds in each bucket, worked out step by step. */
    private record Offer(Demand.Sample sample, double reward, double[] slotSteps, double[] tokenSteps) {
        static Offer of(Demand.Sample sample) {
            Offer offer = new Offer(sample, 0, new double[Window.BUCKETS], new double[Window.BUCKETS]);
            int start = (int) (sample.startShare() * Window.STEPS);
            int inside = Math.min(sample.column().steps(), Window.STEPS - start);
            for (int step = 0; step < inside; step++) {
                offer.slotSteps[(start + step) / Window.BUCKET_STEPS] +=
                        sample.column().slots();
                offer.tokenSteps[(start + step) / Window.BUCKET_STEPS] +=
                        sample.column().tokensAt(step);
            }
            return new Offer(
                    sample, sample.bid() * inside / sample.column().steps(), offer.slotSteps, offer.tokenSteps);
        }
    }

    @ParameterizedTest
    @CsvSource({"1, 8, 1000000", "2, 1000, 4000", "3, 10, 6000", "4, 14, 5000", "5, 4, 3000"})
    void comeWithinThreePercentOfTheExactOptimum(int seed, int slots, long kvTokens) {
        Random random = new Random(seed);
        Capacity capacity = new Capacity(slots, kvTokens);
        Column held = new Column(Math.min(3, slots / 4), kvTokens / 10, 300);
        Ledger ledger = new Ledger();
        ledger.reserve(held);
        Offer booked = Offer.of(new Demand.Sample(0, held, 0, 1));
        List<Offer> offers = offers(random);
        Prices prices = new Prices();
        double unpricedBound = dualBound(prices, offers, capacity, booked);

        PriceLearner learner = new PriceLearner();
        for (int period = 0; period < 500; period++) {
            learner.update(prices, new Supply(ledger, capacity, Timing.constant(0.02), 1), demand(offers, random));
        }

        double optimum = exactOptimum(offers, capacity, booked);
        assertThat(unpricedBound).as("the bound at zero prices").isGreaterThan(1.15 * optimum);
        assertThat(dualBound(prices, offers, capacity, booked)).isBetween(0.999 * optimum, 1.03 * optimum);
    }

    private static List<Offer> offers(Random random) {
        List<Offer> offers = new ArrayList<>();
        for (int kind = 0; kind < 6; kind++) {
            Column column = new Column(1, 100 + random.nextInt(800), 60 + random.nextInt(400));
            double bid = random.nextDouble(0.5, 1.5);
            IntStream.range(0, STARTS)
                    .forEach(start -> offers.add(Offer.of(new Demand.Sample(bid, column, (double) start / STARTS, 1))));
        }
        return offers;
    }

    private static Demand demand(List<Offer> offers, Random random) {
        return new Demand() {
            @Override
            public double expectedRequests() {
                return offers.size();
            }

            @Override
            public Column typicalColumn() {
                return new Column(1, 500, 260);
            }

            @Override
            public Sample draw() {
                return offers.get(random.nextInt(offers.size())).sample();
            }
        };
    }

    private static double exactOptimum(List<Offer> offers, Capacity capacity, Offer booked) {
        ExpressionsBasedModel model = new ExpressionsBasedModel();
        List<Variable> admitted = offers.stream()
                .map(offer -> model.addVariable().lower(0).upper(1).weight(offer.reward()))
                .toList();
        for (int bucket = 0; bucket < Window.BUCKETS; bucket++) {
            Expression slots = model.addExpression().upper(left(capacity.slots(), booked.slotSteps()[bucket]));
            Expression tokens = model.addExpression().upper(left(capacity.kvTokens(), booked.tokenSteps()[bucket]));
            for (int index = 0; index < offers.size(); index++) {
                slots.set(admitted.get(index), offers.get(index).slotSteps()[bucket]);
                tokens.set(admitted.get(index), offers.get(index).tokenSteps()[bucket]);
            }
        }
        return model.maximise().getValue();
    }

    /** b·p + Σ max(0, r − a·p). */
    private static double dualBound(Prices prices, List<Offer> offers, Capacity capacity, Offer booked) {
        double bound = IntStream.range(0, Window.BUCKETS)
                .mapToDouble(bucket -> prices.slots.at(bucket) * left(capacity.slots(), booked.slotSteps()[bucket])
                        + prices.kvTokens.at(bucket) * left(capacity.kvTokens(), booked.tokenSteps()[bucket]))
                .sum();
        for (Offer offer : offers) {
            double cost = IntStream.range(0, Window.BUCKETS)
                    .mapToDouble(bucket -> prices.slots.at(bucket) * offer.slotSteps()[bucket]
                            + prices.kvTokens.at(bucket) * offer.tokenSteps()[bucket])
                    .sum();
            bound += Math.max(0, offer.reward() - cost);
        }
        return bound;
    }

    private static double left(double capacity, double booked) {
        return capacity * Window.BUCKET_STEPS - booked;
    }
}
