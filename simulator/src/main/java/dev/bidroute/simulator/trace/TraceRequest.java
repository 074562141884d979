package dev.bidroute.simulator.trace;

/** A request's arrival and true lengths. */
public record TraceRequest(double arrivalSeconds, int promptTokens, int outputTokens) {

    public TraceRequest at(double seconds) {
        return new TraceRequest(seconds, promptTokens, outputTokens);
    }
}
