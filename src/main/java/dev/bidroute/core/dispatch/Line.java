package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.RequestClass;

/** The requests of one class that wait in one of the {@link Lanes}. */
public final class Line extends Waiters {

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
}
