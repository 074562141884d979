package dev.bidroute.core.baseline;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.Choice;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.dispatch.WorkerLoad;
import dev.bidroute.core.prediction.Request;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.random.RandomGenerator;

/**
 * Our reimplementation of llm-d's default scorer: 2 for the shortest queue and 2 for free KV cache, both as the workers
 * last reported them, and 3 for the share of the prompt that is cached.
 */
public record LlmDScorer(RandomGenerator random) implements Push.Rule {
    private static final int MAX_COMPARED_TOKENS = 131_072;
    private static final WorkerLoad UNREPORTED = new WorkerLoad(0, 0, 0, Double.NEGATIVE_INFINITY);

    static WorkerLoad load(Worker worker) {
        return requireNonNullElse(worker.reported(), UNREPORTED);
    }

    @Override
    public Worker pick(List<Worker> workers, Request request) {
        IntSummaryStatistics queues =
                workers.stream().mapToInt(worker -> load(worker).waiting()).summaryStatistics();
        double range = queues.getMax() - queues.getMin();
        double comparedTokens = Math.max(1, Math.min(MAX_COMPARED_TOKENS, request.promptTokens()));
        return Choice.lowest(
                workers,
                worker ->
                        -(2 * (range == 0 ? 1 : (queues.getMax() - load(worker).waiting()) / range)
                                + 2 * (1 - load(worker).kvUsage())
                                + 3 * Math.min(1, worker.cachedTokens(request) / comparedTokens)),
                random);
    }
}
