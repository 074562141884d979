package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.prediction.Request;
import java.util.List;

/**
 * The latest arrivals, from which prices are learned, and their rate.
 *
 * <p>When the rate shifts, what came before describes other traffic and is dropped. Two CUSUM tests watch for that:
 * each adds up the log-likelihood ratio of the gaps between arrivals under a rate k times the present one, which is
 * ln k − (k − 1)·rate·gap, and starts again whenever the sum falls to zero.
 */
public final class ArrivalHistory {

    /** One past request, with the length that was expected of it. */
    public record Arrival(double atSeconds, Request request, int outputTokens) {}

    static final int CAPACITY = 1024;

    /** Fewer arrivals than this give too rough a rate to test, or to go on with. */
    private static final int MIN_KEPT = 32;

    /** Steady Poisson traffic passes this less than once in e^9 arrivals; a shift by half does in about 100. */
    private static final double ALARM_LOG_LIKELIHOOD = 9;

    /** Keeps the first arrivals, or a clump, from reading as an enormous rate. */
    private static final double MIN_SPAN_SECONDS = 1;

    private final List<ShiftTest> tests = List.of(new ShiftTest(1.5), new ShiftTest(1 / 1.5));
    private final Arrival[] ring = new Arrival[CAPACITY];
    private int oldest;
    private int size;
    private long promptTokensSum;
    private long outputTokensSum;

    public void add(Arrival arrival) {
        if (size >= MIN_KEPT) {
            testForShift(arrival.atSeconds());
        }
        keepLatest(CAPACITY - 1);
        ring[(oldest + size++) % CAPACITY] = arrival;
        count(arrival, 1);
    }

    private void testForShift(double nowSeconds) {
        double lastSeconds = get(size - 1).atSeconds();
        double gapInMeans = (nowSeconds - lastSeconds) * requestsPerSecond(lastSeconds);
        for (ShiftTest test : tests) {
            if (test.raisesAlarm(gapInMeans)) {
                keepLatest(Math.max(MIN_KEPT, test.arrivalsSinceShift));
                tests.forEach(ShiftTest::reset);
                return;
            }
        }
    }

    private void keepLatest(int count) {
        while (size > count) {
            count(get(0), -1);
            oldest = (oldest + 1) % CAPACITY;
            size--;
        }
    }

    private void count(Arrival arrival, int sign) {
        promptTokensSum += (long) sign * arrival.request().promptTokens();
        outputTokensSum += (long) sign * arrival.outputTokens();
    }

    public int size() {
        return size;
    }

    /** An arrival by position, oldest first. */
    public Arrival get(int index) {
        return ring[(oldest + index) % CAPACITY];
    }

    /** The rate up to now, which falls by itself while nothing arrives. */
    public double requestsPerSecond(double nowSeconds) {
        return size == 0 ? 0 : size / Math.max(MIN_SPAN_SECONDS, nowSeconds - get(0).atSeconds());
    }

    /** One sequence with the mean prompt and the mean expected output. */
    public Column typicalColumn() {
        int count = Math.max(1, size);
        return new Column(1, promptTokensSum / count, (int) Math.max(1, outputTokensSum / count));
    }

    private static final class ShiftTest {
        private final double rateFactor;
        private double logLikelihood;
        private int arrivalsSinceShift;

        ShiftTest(double rateFactor) {
            this.rateFactor = rateFactor;
        }

        boolean raisesAlarm(double gapInMeans) {
            logLikelihood += Math.log(rateFactor) - (rateFactor - 1) * gapInMeans;
            arrivalsSinceShift++;
            if (logLikelihood <= 0) {
                reset();
            }
            return logLikelihood > ALARM_LOG_LIKELIHOOD;
        }

        void reset() {
            logLikelihood = 0;
            arrivalsSinceShift = 0;
        }
    }
}
