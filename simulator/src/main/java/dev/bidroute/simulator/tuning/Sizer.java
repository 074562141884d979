package dev.bidroute.simulator.tuning;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.Targets;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.results.Summary;
import dev.bidroute.simulator.trace.TraceRequest;
import java.util.List;
import java.util.OptionalInt;

/** Finds the fewest workers with which a policy keeps its thresholds, on the assumption that more never do worse. */
public record Sizer(Fleet fleet, List<TraceRequest> requests, Runnable afterEachRun) {
    /** For a threshold that the policy has no target for. */
    private static final double DEFAULT_TARGET = 0.95;

    private static final int MAX_GROWTH = 8;

    public static Targets targetsOf(Policy policy) {
        Targets given = policy.objective().targets();
        return new Targets(
                given.endToEnd() > 0 ? given.endToEnd() : DEFAULT_TARGET,
                given.firstToken() > 0 ? given.firstToken() : DEFAULT_TARGET);
    }

    public int maxWorkers() {
        return MAX_GROWTH * fleet.members().size();
    }

    /** Empty if even {@link #maxWorkers} are too few, as when outputs take longer than the threshold by themselves. */
    public OptionalInt workersFor(Policy policy) {
        int tooFew = fleet.groups() - 1;
        int enough = fleet.members().size();
        while (!keepsThresholds(policy, enough)) {
            if (enough >= maxWorkers()) {
                return OptionalInt.empty();
            }
            tooFew = enough;
            enough *= 2;
        }
        while (enough - tooFew > 1) {
            int middle = (enough + tooFew + 1) / 2;
            if (keepsThresholds(policy, middle)) {
                enough = middle;
            } else {
                tooFew = middle;
            }
        }
        return OptionalInt.of(enough);
    }

    private boolean keepsThresholds(Policy policy, int workers) {
        Summary.Violations late = Experiment.once(policy, fleet.resized(workers), requests)
                .summary()
                .violations();
        afterEachRun.run();
        Targets targets = targetsOf(policy);
        return 1 - late.endToEnd() >= targets.endToEnd() && 1 - late.firstToken() >= targets.firstToken();
    }
}
