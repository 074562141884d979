package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.pricing.TailBoost;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One chance to release requests: all that a strategy may see, and what it may do. */
public interface Round {
    double nowSeconds();

    Policy policy();

    /** What the policy's targets add to its tail weights at present. */
    TailBoost tailBoost();

    WaitingQueue queue();

    /** The workers that take new work. Never empty. */
    List<Worker> workers();

    /** Takes a ticket out of the queue and reserves its capacity on a worker, in one step. */
    void release(Ticket ticket, Worker worker, @Nullable Valuation valuation);

    default void release(Ticket ticket, Worker worker) {
        release(ticket, worker, null);
    }

    /** Refuses a waiting ticket now, because it would not be served in time. */
    void shed(Ticket ticket);
}
