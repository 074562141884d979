package dev.bidroute.simulator.tuning;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.Targets;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.results.Summary;
import dev.bidroute.simulator.trace.TraceRequest;
import java.util.List;
import java.util.OptionalDouble;
import java.util.OptionalInt;

/** Finds how much fleet a policy needs to keep its thresholds, on the assumption that more never does worse. */
public record Sizer(Fleet fleet, List<TraceRequest> requests, Runnable afterEachRun) {
    /** For a threshold that the policy has no target for. */
    private static final double DEFAULT_TARGET = 0.95;

    private static final int MAX_GROWTH = 8;

    /** The traffic is tried from this many times as slow to this many times as fast. */
    private static final double MAX_SPEED_UP = 16;

    /** Enough to find the speed within about half a percent. */
    private static final int HALVINGS = 10;

    /**
     * What one strategy needs.
     *
     * @param workers the fewest for the traffic as it is
     * @param requestsPerSecond the highest mean rate for the fleet as it is, with the traffic played faster or slower
     */
    public record Need(OptionalInt workers, OptionalDouble requestsPerSecond) {}

    public Need needOf(Policy policy) {
        return new Need(workersFor(policy), highestRate(policy));
    }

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
    private OptionalInt workersFor(Policy policy) {
        int tooFew = fleet.groups() - 1;
        int enough = fleet.members().size();
        while (!keepsThresholds(policy, fleet.resized(enough), 1)) {
            if (enough >= maxWorkers()) {
                return OptionalInt.empty();
            }
            tooFew = enough;
            enough *= 2;
        }
        while (enough - tooFew > 1) {
            int middle = (enough + tooFew + 1) / 2;
            if (keepsThresholds(policy, fleet.resized(middle), 1)) {
                enough = middle;
            } else {
                tooFew = middle;
            }
        }
        return OptionalInt.of(enough);
    }

    /** Empty if no speed that was tried keeps them, or if the requests all come at once and so have no rate. */
    private OptionalDouble highestRate(Policy policy) {
        double seconds =
                requests.isEmpty() ? 0 : requests.get(requests.size() - 1).arrivalSeconds();
        double kept = 1 / MAX_SPEED_UP;
        double missed = MAX_SPEED_UP;
        OptionalDouble rate = OptionalDouble.empty();
        for (int halving = 0; halving < HALVINGS && seconds > 0; halving++) {
            double speed = Math.sqrt(kept * missed);
            if (keepsThresholds(policy, fleet, speed)) {
                kept = speed;
                rate = OptionalDouble.of(speed * requests.size() / seconds);
            } else {
                missed = speed;
            }
        }
        return rate;
    }

    private boolean keepsThresholds(Policy policy, Fleet workers, double speed) {
        List<TraceRequest> played = requests.stream()
                .map(request -> request.at(request.arrivalSeconds() / speed))
                .toList();
        Summary.Violations late = Summary.of(
                        Experiment.once(policy, workers, played).measurements(), policy, 0)
                .violations();
        afterEachRun.run();
        Targets targets = targetsOf(policy);
        return 1 - late.endToEnd() >= targets.endToEnd() && 1 - late.firstToken() >= targets.firstToken();
    }
}
