package dev.bidroute.simulator.results;

import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.simulator.trace.TraceRequest;
import java.util.function.Function;

/**
 * What became of one request. Latencies count from when it was due to be sent.
 *
 * @param endToEndSeconds until its last token, or until it was refused
 */
public record Measurement(
        TraceRequest request, boolean completed, double firstTokenSeconds, double endToEndSeconds, int outputTokens) {
    public static Measurement rejected(TraceRequest request, double afterSeconds) {
        return new Measurement(request, false, afterSeconds, afterSeconds, 0);
    }

    public double endSeconds() {
        return request.arrivalSeconds() + endToEndSeconds;
    }

    boolean startedInTime(Function<String, Thresholds> byClass) {
        return completed
                && firstTokenSeconds <= byClass.apply(request.className()).firstTokenSeconds();
    }

    boolean endedInTime(Function<String, Thresholds> byClass) {
        return completed
                && endToEndSeconds <= byClass.apply(request.className()).endToEndSeconds();
    }
}
