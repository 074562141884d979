package dev.bidroute.core.pricing;

import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.Thresholds;
import dev.bidroute.core.policy.Weights;

/**
 * The paper's reward for starting a request now, with the window's length H in place of the time left, T − k + 1:
 *
 * <pre>
 * r = α·min(o, H) + β·max(0, H − o) + γ·H + σ + ζ1·[would end in time] + ζ2·[would start in time]
 * </pre>
 *
 * <p>The sum is divided by what a typical request earns when it is on time. Unlike clipping, that keeps every
 * ordering, and it keeps prices meaningful when the weights or the units change.
 */
public final class Reward {

    private static final int TYPICAL_OUTPUT_TOKENS = 256;

    private final Objective objective;
    private final Weights weights;
    private final double typicalSum;

    public Reward(Objective objective) {
        this.objective = objective;
        Weights given = objective.weights();
        this.weights = switch (objective.units()) {
            case Steps -> given;
            case Normalized ->
                new Weights(
                        given.throughput() / TYPICAL_OUTPUT_TOKENS,
                        given.endToEnd() / (Window.STEPS - TYPICAL_OUTPUT_TOKENS),
                        given.firstToken() / Window.STEPS,
                        given.requests(),
                        given.tailEndToEnd(),
                        given.tailFirstToken());
        };
        this.typicalSum = weightedSum(TYPICAL_OUTPUT_TOKENS, true, true);
    }

    /**
     * The reward, plus what waiting has added to it.
     *
     * @param prefillSeconds from release to the first token
     * @param stepSeconds between tokens
     */
    public double bid(int outputTokens, double waitedSeconds, double prefillSeconds, double stepSeconds) {
        Thresholds thresholds = objective.thresholds();
        double firstTokenSeconds = waitedSeconds + prefillSeconds + stepSeconds;
        double endToEndSeconds = waitedSeconds + prefillSeconds + outputTokens * stepSeconds;
        double sum = weightedSum(
                outputTokens,
                endToEndSeconds <= thresholds.endToEndSeconds(),
                firstTokenSeconds <= thresholds.firstTokenSeconds());
        double reward = typicalSum > 0 ? sum / typicalSum : 0;
        return reward + objective.ageing() * waitedSeconds / thresholds.endToEndSeconds();
    }

    private double weightedSum(int outputTokens, boolean endsInTime, boolean startsInTime) {
        return weights.throughput() * Math.min(outputTokens, Window.STEPS)
                + weights.endToEnd() * Math.max(0, Window.STEPS - outputTokens)
                + weights.firstToken() * Window.STEPS
                + weights.requests()
                + (endsInTime ? weights.tailEndToEnd() : 0)
                + (startsInTime ? weights.tailFirstToken() : 0);
    }
}
