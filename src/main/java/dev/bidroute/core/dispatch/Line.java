package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.RequestClass;
import java.util.Collections;
import java.util.NavigableSet;
import java.util.TreeSet;

/** The requests of one class that wait in one of the {@link Lanes}. */
public final class Line {
    final NavigableSet<Ticket> byAge = new TreeSet<>(Ticket.OLDEST_FIRST);
    final String lane;
    /** Whether its class or its lane has gone. */
    boolean closed;

    private RequestClass requestClass;
    private int rank;

    Line(String lane, RequestClass requestClass, Policy policy) {
        this.lane = lane;
        this.requestClass = requestClass;
        follow(policy);
    }

    void follow(Policy policy) {
        requestClass = policy.classOf(requestClass.name());
        rank = policy.rankOf(requestClass);
    }

    public RequestClass requestClass() {
        return requestClass;
    }

    public boolean isOfListedModels() {
        return !lane.equals(Lanes.COMMON);
    }

    /** How many of the policy's priorities are below this one's. */
    public int rank() {
        return rank;
    }

    /** Oldest first. */
    public NavigableSet<Ticket> waiting() {
        return Collections.unmodifiableNavigableSet(byAge);
    }

    public int size() {
        return byAge.size();
    }

    /** Whether its oldest request has waited this share of the longest wait allowed. */
    public boolean hasWaited(double shareOfMaxWait, double nowSeconds) {
        return !byAge.isEmpty() && byAge.first().hasWaited(shareOfMaxWait, nowSeconds);
    }
}
