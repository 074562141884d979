package dev.bidroute.router.door;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.router.metrics.Metrics;
import dev.bidroute.router.time.Uptime;
import dev.bidroute.router.tracing.RequestTrace;
import io.vertx.core.MultiMap;
import java.util.function.Supplier;

/** What is told of one request to the metrics and to its trace. */
final class Account {
    private final Metrics metrics;
    private final RequestTrace trace;
    private final Supplier<RequestClass> requestClass;
    private final boolean counted;
    private final double arrivedSeconds = Uptime.seconds();
    private boolean awaitsFirstToken;

    /** @param requestClass as the policy has it at each moment */
    Account(Metrics metrics, RequestTrace trace, Supplier<RequestClass> requestClass, boolean counted) {
        this.metrics = metrics;
        this.trace = trace;
        this.requestClass = requestClass;
        this.counted = counted;
    }

    double ageSeconds() {
        return Uptime.seconds() - arrivedSeconds;
    }

    String className() {
        return requestClass.get().name();
    }

    void queued(boolean streamed) {
        awaitsFirstToken = streamed;
        trace.queued();
    }

    void released(String workerUrl) {
        trace.released(workerUrl);
        metrics.released(requestClass.get(), ageSeconds());
    }

    void propagate(MultiMap headers) {
        trace.propagate(headers);
    }

    void hasTokens() {
        if (awaitsFirstToken) {
            awaitsFirstToken = false;
            metrics.firstToken(requestClass.get(), ageSeconds());
        }
    }

    void ended(Outcome outcome) {
        if (counted) {
            metrics.ended(requestClass.get(), outcome, ageSeconds(), awaitsFirstToken);
        }
        trace.ended(outcome);
    }
}
