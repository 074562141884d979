package dev.bidroute.core.baseline;

import dev.bidroute.core.dispatch.Choice;
import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.request.Request;
import java.util.List;
import java.util.random.RandomGenerator;

/** Our reimplementation of LMetric: the prefill that a worker would have outstanding, times its requests. */
public record LMetric(RandomGenerator random) implements Push.Rule {
    @Override
    public Worker pick(List<Worker> workers, Request request) {
        return Choice.lowest(
                workers,
                worker -> (double) Push.prefillTokensWith(worker, request) * (Push.outstanding(worker) + 1),
                random);
    }
}
