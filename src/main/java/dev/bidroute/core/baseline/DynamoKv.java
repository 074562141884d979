package dev.bidroute.core.baseline;

import dev.bidroute.core.dispatch.Choice;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.prediction.Request;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Our reimplementation of Dynamo's KV router, counted in tokens where it counts in blocks. A worker's cost is the
 * prefill that it would have outstanding plus the prompts that it would hold. Requests wait, oldest first, while every
 * worker is far behind with prefill.
 */
public record DynamoKv(RandomGenerator random) implements Strategy {
    /** 16 times {@code max_num_batched_tokens}. */
    private static final long QUEUE_THRESHOLD_TOKENS = 16 * 2048;

    @Override
    public void release(Round round) {
        while (!round.queue().isEmpty()
                && round.workers().stream()
                        .anyMatch(worker -> worker.awaitedPrefillTokens() <= QUEUE_THRESHOLD_TOKENS)) {
            Ticket ticket = round.queue().oldest();
            List<Worker> able = Push.ableToHold(round, ticket);
            if (able.isEmpty()) {
                return;
            }
            round.release(ticket, Choice.lowest(able, worker -> cost(worker, ticket.request()), random));
        }
    }

    private static double cost(Worker worker, Request request) {
        long prefillTokens = worker.awaitedPrefillTokens() + request.promptTokens() - worker.cachedTokens(request);
        long decodeTokens = worker.promptTokens() + request.promptTokens() - worker.sharedTokens(request);
        return (double) (prefillTokens + decodeTokens);
    }
}
