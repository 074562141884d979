package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Policy;
import java.util.List;

/** One chance to release requests: all that a strategy may see, and the one thing that it may do. */
public interface Round {

    double nowSeconds();

    Policy policy();

    WaitingQueue queue();

    /** The workers that take new work. Never empty. */
    List<Worker> workers();

    /** Takes a ticket out of the queue and reserves its capacity on a worker, in one step. */
    void release(Ticket ticket, Worker worker);
}
