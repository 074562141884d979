package dev.bidroute.simulator.trace;

import dev.bidroute.core.policy.RequestClass;

/** What a trace says of a request beside its sizes. The last two are empty where it does not say. */
public record Tags(String className, String tenant, String model) {
    public static final Tags NONE = new Tags(RequestClass.DEFAULT_NAME, "", "");
}
