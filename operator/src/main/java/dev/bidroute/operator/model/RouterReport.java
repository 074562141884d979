package dev.bidroute.operator.model;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The part of a router's {@code /status} that a policy's status is made from. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record RouterReport(PolicyInForce policy, List<WorkerHealth> workers, String bottleneck) {
    /** The last good policy, and what is wrong with a newer one. */
    @JsonIgnoreProperties(ignoreUnknown = true)
    public record PolicyInForce(long generation, @Nullable String error) {}

    /** A worker as the router finds it. */
    @JsonIgnoreProperties(ignoreUnknown = true)
    public record WorkerHealth(
            String url,
            String group,
            boolean healthy,
            @Nullable String fault) {}
}
