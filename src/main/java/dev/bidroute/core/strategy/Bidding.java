package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.pricing.Reward;

/**
 * Values requests under one policy at one moment.
 *
 * @param stepSeconds the fleet's mean, as a request is valued before its worker is known
 */
record Bidding(Reward reward, double nowSeconds, double stepSeconds, double prefillSecondsPerToken) {

    static Bidding in(Round round) {
        double stepSeconds = 0;
        double prefillSecondsPerToken = 0;
        for (Worker worker : round.workers()) {
            stepSeconds += worker.stepSeconds();
            prefillSecondsPerToken += worker.spec().prefillSecondsPerToken();
        }
        int count = round.workers().size();
        return new Bidding(
                new Reward(round.policy().objective()),
                round.nowSeconds(),
                stepSeconds / count,
                prefillSecondsPerToken / count);
    }

    double bid(Ticket ticket) {
        return bid(ticket.request(), ticket.estimate().expectedTokens(), ticket.waitedSeconds(nowSeconds));
    }

    double bid(Request request, int outputTokens, double waitedSeconds) {
        return reward.bid(outputTokens, waitedSeconds, request.promptTokens() * prefillSecondsPerToken, stepSeconds);
    }
}
