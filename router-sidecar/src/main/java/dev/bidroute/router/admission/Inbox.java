package dev.bidroute.router.admission;

import java.util.concurrent.Executor;

/** Runs events one at a time, and those of any one thread in order. */
interface Inbox extends Executor {
    /** For an event that a client is waiting on. It may have run by the time that this returns. */
    default void hurry(Runnable event) {
        execute(event);
    }
}
