package dev.bidroute.core.policy;

/**
 * What the user wants from the fleet.
 *
 * @param ageing how much waiting adds to a bid; 0 is the paper's rule
 */
public record Objective(Weights weights, Thresholds thresholds, Units units, double ageing, Targets targets) {
    public Objective(Weights weights, Thresholds thresholds, Units units, double ageing) {
        this(weights, thresholds, units, ageing, Targets.NONE);
    }
}
