package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.policy.Loss;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.TailBoost;
import dev.bidroute.core.prediction.Estimate;
import java.util.HashMap;
import java.util.Map;

/** The {@link Loss} of each class under the policy in force, with what its targets add at present. */
final class Stakes {
    /** A class is worth this many times the one below it, so that it clears the prices that the lower one sets. */
    private static final double WORTH_PER_RANK = 8;

    private record Stake(Loss loss, double worth) {}

    final Policy policy;
    private final TailBoost boost;
    private final Map<Line, Stake> byLine = new HashMap<>();

    Stakes(Policy policy, TailBoost boost) {
        this.policy = policy;
        this.boost = boost;
    }

    Forecast forecast(Ticket ticket) {
        return forecast(ticket.line(), ticket.request().promptTokens(), ticket.estimate());
    }

    Forecast forecast(Line line, int promptTokens, Estimate output) {
        Stake stake = byLine.get(line);
        if (stake == null) {
            stake = new Stake(
                    Loss.of(policy.objective(), line.requestClass().thresholds(), boost),
                    Math.pow(WORTH_PER_RANK, line.rank()));
            byLine.put(line, stake);
        }
        return new Forecast(stake.loss(), stake.worth(), promptTokens, output);
    }
}
