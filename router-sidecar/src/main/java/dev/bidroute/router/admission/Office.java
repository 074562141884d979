package dev.bidroute.router.admission;

import dev.bidroute.core.dispatch.Dispatcher;
import dev.bidroute.core.dispatch.Insight;
import dev.bidroute.core.dispatch.Snapshot;
import dev.bidroute.core.dispatch.WorkerLoad;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.strategy.Strategies;
import dev.bidroute.router.seam.Admission;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.DoubleSupplier;
import org.jspecify.annotations.Nullable;

/**
 * One router's admission: a {@link Broker} for its doors, an {@link Arbiter} for the shards that it leads, and a line
 * between the two. Like the core it has no I/O, thread or clock of its own. Only its inbox's events may call
 * it, except where a method says otherwise.
 */
public final class Office {
    /** No pod has this name. */
    private static final String OWN_DOORS = "";

    private final Dispatcher dispatcher;
    private final Broker broker;
    private final Arbiter arbiter;

    Office(
            String identity,
            Policy policy,
            Inbox inbox,
            DoubleSupplier clock,
            SplittableRandom random,
            Session.Observer observer) {
        dispatcher = new Dispatcher(policy, Strategies.using(random.split()));
        broker = new Broker(policy, inbox, clock, random);
        arbiter = new Arbiter(identity, dispatcher, clock, observer);
        broker.connect(identity, true, line -> arbiter.accept(OWN_DOORS, line));
    }

    /** For any thread. */
    public Admission admission() {
        return broker;
    }

    /** For any thread. */
    public Custody custody() {
        return arbiter.custody();
    }

    public void configure(Policy policy, List<WorkerSpec> workersUp) {
        broker.configure(policy, workersUp);
        arbiter.configure(policy, workersUp);
    }

    public void report(String workerId, @Nullable WorkerLoad load) {
        arbiter.report(workerId, load);
    }

    /**
     * Takes in who leads.
     *
     * @param others the names of the other routers that may hold grants
     * @param unreachable why, for each shard whose leader is known to be out of this router's reach
     */
    public void follow(Leaders leaders, Set<String> others, Map<Integer, String> unreachable) {
        broker.follow(leaders, unreachable);
        arbiter.follow(leaders, others);
    }

    /** A link to a leader has opened. Returns what takes that leader's words. */
    public Downward connect(String leaderIdentity, Upward leader) {
        return broker.connect(leaderIdentity, false, line -> leader);
    }

    /** A link from a follower has opened. Returns what takes that follower's words. */
    public Upward accept(String followerName, Downward follower) {
        return arbiter.accept(followerName, follower);
    }

    /** To be called after events, and at least once a period. */
    void timePassed() {
        broker.timePassed();
        arbiter.timePassed();
    }

    public Snapshot snapshot() {
        return dispatcher.snapshot();
    }

    public Insight insight() {
        return dispatcher.insight();
    }
}
