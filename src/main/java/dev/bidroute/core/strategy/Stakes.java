package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.policy.Loss;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.policy.TailBoost;
import dev.bidroute.core.policy.Thresholds;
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

    Forecast forecast(Ticket ticket, Estimate output) {
        return forecast(ticket.line(), ticket.thresholds(), ticket.request().promptTokens(), output);
    }

    Forecast forecast(Line line, Thresholds thresholds, int promptTokens, Estimate output) {
        Stake stake = byLine.get(line);
        if (stake == null) {
            stake = stakeOf(line.requestClass());
            byLine.put(line, stake);
        }
        return new Forecast(stake.loss().with(thresholds), stake.worth(), promptTokens, output);
    }

    /** Of a request that names no class, and has an output of just this length. */
    Forecast usualForecast(int outputTokens) {
        Stake stake = stakeOf(policy.classes().get(0));
        return new Forecast(stake.loss(), stake.worth(), 0, new Estimate(outputTokens, outputTokens, 0));
    }

    private Stake stakeOf(RequestClass requestClass) {
        return new Stake(
                Loss.of(policy.objective(), requestClass.thresholds(), boost),
                Math.pow(WORTH_PER_RANK, policy.rankOf(requestClass)));
    }
}
