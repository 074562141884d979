package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Line;
import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.function.ToDoubleFunction;

/**
 * In overload, refuses early what would only have waited in vain.
 *
 * <p>By Little's law, a class that is released at r requests a second can keep r·maxWait of them waiting. Once one of
 * its requests is overdue, the excess is shed from its newcomers, least worth first. Those that have waited keep their
 * place.
 */
final class Shedder {
    /** A refusal this early still leaves the client time to try elsewhere. */
    private static final double NEWCOMER_SHARE_OF_MAX_WAIT = 0.1;
    /** Requests do not all wait the mean, so the queue is kept somewhat below what the law allows. */
    private static final double KEPT_SHARE_OF_MAX_WAIT = 0.6;

    /** Over which the rate of releases is measured: shorter than a wait, so that it follows the overload. */
    private static final double MEMORY_SHARE_OF_MAX_WAIT = 0.25;

    /** Requests compared in one period, which bounds that work. */
    private static final int MAX_NEWCOMERS = 512;

    /** Each class's releases, fading with age. */
    private final Map<Line, Double> recentReleases = new HashMap<>();

    private double fadedSeconds;

    void released(Ticket ticket) {
        recentReleases.merge(ticket.line(), 1.0, Double::sum);
    }

    void shed(Round round, ToDoubleFunction<Ticket> worth) {
        double elapsedSeconds = round.nowSeconds() - fadedSeconds;
        fadedSeconds = round.nowSeconds();
        recentReleases.keySet().retainAll(round.queue().lines());
        recentReleases.replaceAll((line, count) -> count
                * Math.exp(-elapsedSeconds
                        / (MEMORY_SHARE_OF_MAX_WAIT * line.requestClass().maxWaitSeconds())));
        for (Line line : round.queue().lines()) {
            if (line.hasWaited(Guarantees.OVERDUE_SHARE_OF_MAX_WAIT, round.nowSeconds())) {
                // Outputs that outlast maxWait make releases rare, but one could end on any worker at any time.
                double kept = round.workers().size()
                        + recentReleases.getOrDefault(line, 0.0) * KEPT_SHARE_OF_MAX_WAIT / MEMORY_SHARE_OF_MAX_WAIT;
                shedNewcomers(round, line, (long) (line.size() - kept), worth);
            }
        }
    }

    private static void shedNewcomers(Round round, Line line, long excess, ToDoubleFunction<Ticket> worth) {
        if (excess > 0) {
            double newSeconds = NEWCOMER_SHARE_OF_MAX_WAIT * line.requestClass().maxWaitSeconds();
            line.waiting().descendingSet().stream()
                    .limit(MAX_NEWCOMERS)
                    .takeWhile(ticket -> ticket.waitedSeconds(round.nowSeconds()) <= newSeconds)
                    .sorted(Comparator.comparingDouble(worth))
                    .limit(excess)
                    .toList()
                    .forEach(round::shed);
        }
    }
}
