package dev.bidroute.router.door;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.protocol.Refusal;
import java.util.concurrent.Semaphore;

/** Bounds what the router asks of workers outside the queue. Any thread may use it. */
public final class Permits {
    /** Each takes milliseconds, so this many are open only when a worker's front end is stuck or flooded. */
    public static final int MAX_OPEN = 256;

    static final Refusal NONE_LEFT = new Refusal(
            Outcome.QUEUE_FULL, 429, "The router has " + MAX_OPEN + " unqueued requests open, which is its limit.");

    private final Semaphore left = new Semaphore(MAX_OPEN);

    boolean tryTake() {
        return left.tryAcquire();
    }

    void giveBack() {
        left.release();
    }
}
