package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.RequestClass;
import java.util.Collections;
import java.util.NavigableSet;
import java.util.TreeSet;

/** One class of requests, with those of it that wait. */
public final class Line {
    final NavigableSet<Ticket> byAge = new TreeSet<>(Ticket.OLDEST_FIRST);
    private RequestClass requestClass;
    private int rank;

    Line(RequestClass requestClass) {
        this.requestClass = requestClass;
    }

    void describe(RequestClass next, int nextRank) {
        requestClass = next;
        rank = nextRank;
    }

    public RequestClass requestClass() {
        return requestClass;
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
        return !byAge.isEmpty()
                && byAge.first().waitedSeconds(nowSeconds) > shareOfMaxWait * requestClass.maxWaitSeconds();
    }
}
