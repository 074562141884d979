package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Thresholds;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToDoubleFunction;

/**
 * Watches one threshold, and steers its tail weight toward a target.
 *
 * <p>It is an integral controller: each late request raises the logarithm of a boost, each one on time lowers it, and
 * the two balance where the target is just met. A request that is still waiting counts as soon as it is late, so
 * holding one back cannot hide it. Each sector has a boost of its own.
 */
final class TailGovernor {
    /** With this boost the other terms have all but vanished, so more would change nothing. */
    private static final double MAX_LOG_BOOST = Math.log(100);

    private static final double GAIN = 0.05;
    private static final double MEMORY_REQUESTS = 1000;

    private final ToDoubleFunction<Thresholds> threshold;
    private final Set<Ticket> countedEarly = new HashSet<>();
    private final Map<Line, Ticket> newestCountedEarly = new HashMap<>();
    private final Map<Sector, Double> logBoosts = new HashMap<>();

    private double target;

    private double counted;
    private double onTime;
    private long everCounted;
    private long everOnTime;

    TailGovernor(ToDoubleFunction<Thresholds> threshold) {
        this.threshold = threshold;
    }

    void aimAt(double share) {
        if (share == 0) {
            logBoosts.clear();
        }
        target = share;
    }

    /** What is added to the tail weight, as a multiple of all the weights together. */
    double boostIn(Sector sector) {
        return Math.expm1(logBoosts.getOrDefault(sector, 0.0));
    }

    void periodPassed(List<Sector> sectors, double nowSeconds) {
        logBoosts.keySet().retainAll(sectors);
        newestCountedEarly.keySet().removeIf(line -> line.size() == 0);
        sectors.forEach(sector -> countThoseLateAlready(sector.queue.lines(), nowSeconds));
    }

    private void countThoseLateAlready(List<Line> lines, double nowSeconds) {
        for (Line line : lines) {
            Ticket cursor = newestCountedEarly.get(line);
            for (Ticket ticket : cursor == null ? line.byAge : line.byAge.tailSet(cursor, false)) {
                if (isOnTime(ticket, nowSeconds)) {
                    break;
                }
                newestCountedEarly.put(line, ticket);
                if (countedEarly.add(ticket)) {
                    count(ticket, false);
                }
            }
        }
    }

    /** The request has had its first token, or its last. */
    void reached(Ticket ticket, double nowSeconds) {
        if (!countedEarly.remove(ticket)) {
            count(ticket, isOnTime(ticket, nowSeconds));
        }
    }

    /** The request never will. That counts against the router unless the client was the cause. */
    void missed(Ticket ticket, Outcome outcome) {
        if (!countedEarly.remove(ticket)
                && outcome != Outcome.COMPLETED
                && outcome != Outcome.HANDED_OVER
                && !outcome.isClientsDoing()) {
            count(ticket, false);
        }
    }

    private boolean isOnTime(Ticket ticket, double nowSeconds) {
        return ticket.waitedSeconds(nowSeconds) <= threshold.applyAsDouble(ticket.thresholds());
    }

    private void count(Ticket ticket, boolean wasOnTime) {
        double retention = 1 - 1 / MEMORY_REQUESTS;
        everCounted++;
        everOnTime += wasOnTime ? 1 : 0;
        counted = counted * retention + 1;
        onTime = onTime * retention + (wasOnTime ? 1 : 0);
        if (target > 0) {
            double logBoost = logBoosts.getOrDefault(ticket.sector, 0.0) + GAIN * (target - (wasOnTime ? 1 : 0));
            logBoosts.put(ticket.sector, Math.max(0, Math.min(MAX_LOG_BOOST, logBoost)));
        }
    }

    Snapshot.Attainment attainment() {
        double share = counted == 0 ? 1 : onTime / counted;
        double logBoost = logBoosts.values().stream().reduce(0.0, Math::max);
        return new Snapshot.Attainment(
                share,
                target,
                Math.expm1(logBoost),
                share < target && logBoost > 0.9 * MAX_LOG_BOOST,
                new Snapshot.Tally(everCounted, everOnTime));
    }
}
