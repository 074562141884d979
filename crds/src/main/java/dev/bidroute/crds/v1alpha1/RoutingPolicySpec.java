package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.StrategyName;
import io.fabric8.crd.generator.annotation.PrinterColumn;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Required;
import io.fabric8.generator.annotation.Size;
import io.fabric8.generator.annotation.ValidationRule;
import java.util.List;

/** What the user asks for. */
@JsonIgnoreProperties(ignoreUnknown = true)
@ValidationRule(
        value = Rules.LIVE_GROUPS_HAVE_WORKERS,
        fieldPath = ".workers",
        message = "in Live mode each group needs a selector or endpoints")
public record RoutingPolicySpec(
        @JsonPropertyDescription(
                "Live routes to the selected pods or listed endpoints. Simulated runs stand-in workers in their place.")
        @Default("Live")
        @PrinterColumn(name = "Mode")
        Mode mode,

        @JsonPropertyDescription(
                "How requests are released. Every strategy but BidPrice is a baseline to compare with.")
        @Default("BidPrice")
        @PrinterColumn(name = "Strategy")
        StrategyName strategy,

        @JsonPropertyDescription("What BidPrice maximises. A change applies to running routers.") @Default("{}")
        ObjectiveSpec objective,

        @JsonPropertyDescription("Groups of alike workers that serve the same model.")
        @Required
        @Size(min = 1, max = 16)
        @ValidationRule(value = Rules.GROUP_NAMES_DIFFER, message = "each group needs a name of its own")
        List<WorkerGroup> workers,

        @JsonPropertyDescription("Limits on the router's queue.") @Default("{}")
        QueueSpec queue,

        @JsonPropertyDescription("Where the operator runs the router.") @Default("{}")
        RouterSpec router) {

    /** Whether the workers are real. */
    public enum Mode {
        Live,
        Simulated
    }

    public Policy toCore() {
        return new Policy(strategy, objective.toCore(), queue.maxLength(), Durations.seconds(queue.maxWait()));
    }

    /** Whether a group's workers are pods, found through EndpointSlices, and not listed endpoints. */
    public boolean usesPods(WorkerGroup group) {
        return mode == Mode.Simulated || group.selector() != null;
    }
}
