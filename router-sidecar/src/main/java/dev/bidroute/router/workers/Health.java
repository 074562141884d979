package dev.bidroute.router.workers;

import static java.util.Objects.requireNonNullElse;

import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * Whether a worker gets work, and how much.
 *
 * <pre>
 * down ──probe passes──→ returning ──ramp──→ healthy ──probe fails──→ down
 *                            ↑                  │
 *                            └──── benched ←────┘ requests fail, though probes pass
 * </pre>
 */
final class Health {
    /** A busy engine can be slow to answer, so silence counts only when it repeats. */
    private static final int SILENCES_TO_EJECT = 3;

    private static final double FIRST_BENCH_SECONDS = 5;
    private static final double MAX_BENCH_SECONDS = 60;
    private static final double FORGIVEN_SECONDS = 300;
    private static final int RAMP_STEPS = 10;

    private static final String UNPROBED = "not probed yet";

    private final double rampSeconds;
    private @Nullable String probeFault = UNPROBED;
    private @Nullable String benchFault;
    private boolean everUp;
    private int silences;
    private double benchSeconds;
    private double benchedUntilSeconds = Double.NEGATIVE_INFINITY;
    private double returnedSeconds = Double.NEGATIVE_INFINITY;

    Health(double rampSeconds) {
        this.rampSeconds = rampSeconds;
    }

    /** Why it gets no work, or null. */
    @Nullable
    String fault(double nowSeconds) {
        return probeFault == null && nowSeconds < benchedUntilSeconds ? benchFault : probeFault;
    }

    boolean isUnprobed() {
        return UNPROBED.equals(probeFault);
    }

    boolean isUp() {
        return probeFault == null;
    }

    /** The share of its batch that a worker may have. One that has been out is given it back in steps. */
    double openShare(double nowSeconds) {
        double sinceSeconds = Math.max(0, nowSeconds - returnedSeconds);
        return sinceSeconds >= rampSeconds ? 1 : (1 + Math.floor(RAMP_STEPS * sinceSeconds / rampSeconds)) / RAMP_STEPS;
    }

    void answered(double nowSeconds) {
        if (everUp && !isUp()) {
            // Whatever it was benched for went down with it.
            benchedUntilSeconds = Math.min(benchedUntilSeconds, nowSeconds);
            returnedSeconds = nowSeconds;
        }
        everUp = true;
        probeFault = null;
        silences = 0;
    }

    void failed(Throwable cause) {
        if (!(cause instanceof TimeoutException) || !isUp() || ++silences >= SILENCES_TO_EJECT) {
            probeFault = requireNonNullElse(cause.getMessage(), cause.toString());
        }
    }

    /** Takes it out for twice as long as the last time. */
    void bench(String reason, double nowSeconds) {
        boolean forgiven = nowSeconds - benchedUntilSeconds > FORGIVEN_SECONDS;
        benchSeconds = forgiven
                ? FIRST_BENCH_SECONDS
                : Math.min(MAX_BENCH_SECONDS, Math.max(FIRST_BENCH_SECONDS, 2 * benchSeconds));
        rest(reason, nowSeconds + benchSeconds);
        returnedSeconds = benchedUntilSeconds;
    }

    /** Ends a benching that was for this reason, which no longer holds. */
    void pardon(String reason, double nowSeconds) {
        if (reason.equals(fault(nowSeconds))) {
            benchedUntilSeconds = nowSeconds;
            returnedSeconds = nowSeconds;
        }
    }

    void rest(String reason, double untilSeconds) {
        benchFault = reason;
        benchedUntilSeconds = Math.max(benchedUntilSeconds, untilSeconds);
    }
}
