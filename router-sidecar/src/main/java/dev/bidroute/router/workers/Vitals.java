package dev.bidroute.router.workers;

/** Whether a worker or a peer is still there for the requests that it has. Any thread may use it. */
public final class Vitals {
    private static final double AWAITED_MEMORY_SECONDS = 5;

    private final Evidence evidence = new Evidence();
    private volatile double awaitedSeconds = Double.NEGATIVE_INFINITY;
    private volatile boolean unresponsive;
    private volatile boolean asleep;

    public Evidence evidence() {
        return evidence;
    }

    /** A request is open there. */
    public void awaited(double nowSeconds) {
        awaitedSeconds = nowSeconds;
    }

    public boolean isAwaited(double nowSeconds) {
        return nowSeconds - awaitedSeconds < AWAITED_MEMORY_SECONDS;
    }

    /** Whether it has stopped answering probes too, so that its silent requests will never end. */
    public boolean isUnresponsive() {
        return unresponsive;
    }

    public void setUnresponsive(boolean now) {
        unresponsive = now;
    }

    /** Whether its engine has been put to sleep. It then takes requests, and does nothing with them. */
    public boolean isAsleep() {
        return asleep;
    }

    void setAsleep(boolean now) {
        asleep = now;
    }
}
