package dev.bidroute.router.workers;

import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;

/** What requests find out about a worker. Every event loop writes here, and the pool reads. */
public final class Vitals {
    private static final double AWAITED_MEMORY_SECONDS = 5;

    private final AtomicInteger failuresInARow = new AtomicInteger();
    private volatile double movedSeconds = Double.NEGATIVE_INFINITY;
    private volatile double awaitedSeconds = Double.NEGATIVE_INFINITY;
    private volatile boolean stalled;
    private volatile boolean unresponsive;

    public void succeeded() {
        failuresInARow.set(0);
    }

    public void failed() {
        failuresInARow.incrementAndGet();
    }

    /** A request is open there. */
    public void awaited(double nowSeconds) {
        awaitedSeconds = nowSeconds;
    }

    public boolean isAwaited(double nowSeconds) {
        return nowSeconds - awaitedSeconds < AWAITED_MEMORY_SECONDS;
    }

    /** One of its replies has made progress. */
    public void moved(double nowSeconds) {
        movedSeconds = nowSeconds;
    }

    /**
     * A stream has stood still for too long. That is the worker's fault if none of its other replies has moved either.
     */
    public void stoodStillSince(double sinceSeconds) {
        if (movedSeconds <= sinceSeconds) {
            stalled = true;
        }
    }

    /** Whether it has stopped answering probes too, so that its silent requests will never end. */
    public boolean isUnresponsive() {
        return unresponsive;
    }

    public void setUnresponsive(boolean now) {
        unresponsive = now;
    }

    /** What is wrong with its answers, if anything. Each finding is returned once. */
    Optional<String> takeFinding(int maxFailuresInARow) {
        if (stalled) {
            stalled = false;
            return Optional.of("its streams stand still");
        }
        return failuresInARow.getAndUpdate(count -> count >= maxFailuresInARow ? 0 : count) >= maxFailuresInARow
                ? Optional.of(maxFailuresInARow + " requests in a row failed")
                : Optional.empty();
    }
}
