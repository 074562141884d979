package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/**
 * The latest arrivals, from which prices are learned, and their rate.
 *
 * <p>When the rate shifts, what came before describes other traffic and is dropped. Two CUSUM tests watch for that:
 * each adds up the log-likelihood ratio of the gaps between arrivals under a rate k times the present one, which is
 * ln k − (k − 1)·rate·gap, and starts again whenever the sum falls to zero.
 */
public final class ArrivalHistory<K> {

    /** One past request: what it was expected to take, and what else its bid depends on. */
    public record Arrival<K>(double atSeconds, Column column, K kind) {}

    static final int CAPACITY = 1024;

    /** Fewer arrivals than this give too rough a rate to test, or to go on with. */
    private static final int MIN_KEPT = 32;

    /** Steady Poisson traffic passes this less than once in e^9 arrivals; a shift by half does in about 100. */
    private static final double ALARM_LOG_LIKELIHOOD = 9;

    /** Keeps the first arrivals, or a clump, from reading as an enormous rate. */
    private static final double MIN_SPAN_SECONDS = 1;

    private final List<ShiftTest> tests = List.of(new ShiftTest(1.5), new ShiftTest(1 / 1.5));
    private final List<Arrival<K>> ring = new ArrayList<>(Collections.nCopies(CAPACITY, null));
    private int oldest;
    private int size;
    private long steps;
    private long slotSteps;
    private double contextTokenSteps;
    private long prefillTokens;

    public void add(Arrival<K> arrival) {
        if (size >= MIN_KEPT) {
            testForShift(arrival.atSeconds());
        }
        keepLatest(CAPACITY - 1);
        ring.set((oldest + size++) % CAPACITY, arrival);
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

    private void count(Arrival<K> arrival, int sign) {
        Column column = arrival.column();
        slotSteps += sign * (long) column.slotSteps();
        steps += (long) sign * column.steps();
        contextTokenSteps += sign * (double) column.contextTokens() * column.steps();
        prefillTokens += sign * Math.round(column.prefillTokensPerStep() * column.steps());
    }

    public int size() {
        return size;
    }

    /** An arrival by position, oldest first. */
    public Arrival<K> get(int index) {
        return ring.get((oldest + index) % CAPACITY);
    }

    /** The rate up to now, which falls by itself while nothing arrives. */
    public double requestsPerSecond(double nowSeconds) {
        return size == 0 ? 0 : size / Math.max(MIN_SPAN_SECONDS, nowSeconds - get(0).atSeconds());
    }

    /** A column that takes about the mean of each resource. */
    public Column typicalColumn() {
        if (size == 0) {
            return new Column(1, 1, 1);
        }
        int meanSteps = (int) (steps / size);
        int slots = (int) (slotSteps / steps);
        long contextTokens = (long) (contextTokenSteps / (double) steps);
        return new Column(
                slots,
                Math.max(0, contextTokens - (long) slots * meanSteps / 2),
                meanSteps,
                (double) prefillTokens / (double) steps,
                contextTokens);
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
