package dev.bidroute.router.proxy;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/**
 * Counts open requests, and closes in stages when the router is told to stop: to clients after a delay, and to peers
 * once it is empty, since until then it may be their leader.
 */
public final class Gate {
    private final CountDownLatch emptied = new CountDownLatch(1);
    private int openRequests;
    private boolean closedToClients;
    private volatile boolean draining;

    /** Whether the request may come in. Either way it must {@link #leave}. */
    synchronized boolean enter(boolean fromPeer) {
        openRequests++;
        return fromPeer ? emptied.getCount() > 0 : !closedToClients;
    }

    synchronized void leave() {
        openRequests--;
        noteIfEmptied();
    }

    private synchronized void closeToClients() {
        closedToClients = true;
        noteIfEmptied();
    }

    private void noteIfEmptied() {
        if (closedToClients && openRequests == 0) {
            emptied.countDown();
        }
    }

    public synchronized int openRequests() {
        return openRequests;
    }

    public boolean isDraining() {
        return draining;
    }

    /** Lets requests in for the delay, then waits for those inside. False if some outlast the timeout. */
    public boolean drain(Duration delay, Duration timeout) {
        draining = true;
        try {
            Thread.sleep(delay.toMillis());
            closeToClients();
            return emptied.await(timeout.toMillis(), TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            return false;
        }
    }
}
