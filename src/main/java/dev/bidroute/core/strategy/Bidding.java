package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.BidTerms;
import dev.bidroute.core.pricing.Reward;

/**
 * Values requests under one policy at one moment. A request is valued before its worker is known, so times are the
 * fleet's means.
 */
record Bidding(Reward reward, double nowSeconds, double stepSeconds, double secondsPerPrefillToken) {
    /** Prices are set by the lowest class that is served. Higher ones must clear them with ease. */
    private static final int WORTH_DOUBLINGS_PER_RANK = 3;

    static Bidding in(Round round) {
        double stepSeconds = 0;
        double secondsPerPrefillToken = 0;
        for (Worker worker : round.workers()) {
            stepSeconds += worker.stepSeconds();
            secondsPerPrefillToken += worker.timing().secondsPerPrefillToken();
        }
        int count = round.workers().size();
        return new Bidding(
                new Reward(round.policy().objective(), round.tailBoost()),
                round.nowSeconds(),
                stepSeconds / count,
                secondsPerPrefillToken / count);
    }

    double bid(Ticket ticket) {
        return bid(ticket.line(), ticket.column(), ticket.waitedSeconds(nowSeconds));
    }

    double bid(Line line, Column column, double waitedSeconds) {
        double prefillSeconds = prefillSeconds(column);
        double bid = reward.bid(
                line.requestClass().thresholds(),
                column.steps(),
                waitedSeconds,
                prefillSeconds + stepSeconds,
                prefillSeconds + column.steps() * stepSeconds);
        return bid * (1L << (WORTH_DOUBLINGS_PER_RANK * line.rank()));
    }

    BidTerms terms(Ticket ticket) {
        Column column = ticket.column();
        double prefillSeconds = prefillSeconds(column);
        return reward.terms(
                ticket.line().requestClass().thresholds(),
                column.steps(),
                ticket.waitedSeconds(nowSeconds),
                prefillSeconds + stepSeconds,
                prefillSeconds + column.steps() * stepSeconds);
    }

    private double prefillSeconds(Column column) {
        return column.prefillTokensPerStep() * column.steps() * secondsPerPrefillToken;
    }
}
