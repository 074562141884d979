package dev.bidroute.router.proxy;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** Counts open requests, and closes to new ones in two stages when the router is told to stop. */
public final class Gate {
    private final AtomicInteger openRequests = new AtomicInteger();
    private final CountDownLatch emptied = new CountDownLatch(1);
    private volatile boolean draining;
    private volatile boolean closed;

    /** Whether the request may come in. Either way it must {@link #leave}. */
    boolean enter() {
        openRequests.incrementAndGet();
        return !closed;
    }

    void leave() {
        if (openRequests.decrementAndGet() == 0 && closed) {
            emptied.countDown();
        }
    }

    public int openRequests() {
        return openRequests.get();
    }

    public boolean isDraining() {
        return draining;
    }

    /** Lets requests in for the delay, then waits for those inside. False if some outlast the timeout. */
    public boolean drain(Duration delay, Duration timeout) {
        draining = true;
        try {
            Thread.sleep(delay.toMillis());
            closed = true;
            return openRequests.get() == 0 || emptied.await(timeout.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }
}
