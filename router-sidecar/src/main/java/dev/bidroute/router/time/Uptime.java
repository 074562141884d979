package dev.bidroute.router.time;

/** The router's one clock, which never runs backward. */
public final class Uptime {
    private static final long START_NANOS = System.nanoTime();

    private Uptime() {}

    public static double seconds() {
        return (System.nanoTime() - START_NANOS) / 1e9;
    }
}
