package dev.bidroute.simulator.trace;

import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.prefix.Prefix;

/** A request's arrival and true lengths. */
public record TraceRequest(double arrivalSeconds, int promptTokens, int outputTokens, Prefix prefix, String className) {
    public TraceRequest(double arrivalSeconds, int promptTokens, int outputTokens) {
        this(arrivalSeconds, promptTokens, outputTokens, Prefix.NONE, RequestClass.DEFAULT_NAME);
    }

    public TraceRequest at(double seconds) {
        return new TraceRequest(seconds, promptTokens, outputTokens, prefix, className);
    }
}
