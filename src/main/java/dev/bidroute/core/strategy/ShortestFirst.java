package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.dispatch.Worker;
import java.util.random.RandomGenerator;

/**
 * A baseline that holds requests in the router and releases the shortest expected output that the ledger has room for.
 */
final class ShortestFirst implements Strategy {

    private final Ranking ranking = new Ranking();
    private final RandomGenerator random;

    ShortestFirst(RandomGenerator random) {
        this.random = random;
    }

    @Override
    public void release(Round round) {
        ranking.offerBestFirst(round, ticket -> -ticket.estimate().expectedTokens(), ticket -> {
            Worker worker = Choice.lightestWithRoom(round.workers(), ticket, random);
            if (worker != null) {
                round.release(ticket, worker);
            }
        });
    }
}
