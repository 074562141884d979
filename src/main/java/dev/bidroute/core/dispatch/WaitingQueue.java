package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.request.Request;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** The requests that wait. They can be reached by class and age, and by index for sampling. */
public final class WaitingQueue {
    private final List<Ticket> byIndex = new ArrayList<>();
    private List<Line> lines = List.of();

    WaitingQueue(List<RequestClass> classes) {
        describe(classes);
    }

    /** Requests of a class that is gone join the first. */
    void describe(List<RequestClass> classes) {
        List<Line> before = lines;
        lines = classes.stream()
                .map(requestClass -> lineFor(requestClass, before, classes))
                .toList();
        for (Line gone : before) {
            if (!lines.contains(gone)) {
                gone.byAge.forEach(ticket -> ticket.line = lines.get(0));
                lines.get(0).byAge.addAll(gone.byAge);
                gone.byAge.clear();
            }
        }
    }

    private static Line lineFor(RequestClass requestClass, List<Line> before, List<RequestClass> all) {
        Line line = before.stream()
                .filter(known -> known.requestClass().name().equals(requestClass.name()))
                .findAny()
                .orElse(new Line(requestClass));
        line.describe(requestClass, (int) all.stream()
                .map(RequestClass::priority)
                .distinct()
                .filter(priority -> priority < requestClass.priority())
                .count());
        return line;
    }

    Line lineOf(Request request) {
        for (Line line : lines) {
            if (line.requestClass().name().equals(request.className())) {
                return line;
            }
        }
        return lines.get(0);
    }

    public List<Line> lines() {
        return lines;
    }

    public int size() {
        return byIndex.size();
    }

    public boolean isEmpty() {
        return byIndex.isEmpty();
    }

    /** Indexes are in no particular order, and change when a ticket leaves. */
    public Ticket get(int index) {
        return byIndex.get(index);
    }

    /** The one that has waited longest, in a queue that is not empty. */
    public Ticket oldest() {
        return lines.stream()
                .filter(line -> line.size() > 0)
                .map(line -> line.byAge.first())
                .min(Ticket.OLDEST_FIRST)
                .orElseThrow();
    }

    /** A copy, oldest first. */
    public List<Ticket> byAge() {
        return byIndex.stream().sorted(Ticket.OLDEST_FIRST).toList();
    }

    /** The newest request of the lowest class that waits, if that class is below this one. */
    Optional<Ticket> leastBelow(Line newcomers) {
        return lines.stream()
                .filter(line -> line.size() > 0 && line.rank() < newcomers.rank())
                .min(Comparator.comparingInt(Line::rank))
                .map(line -> line.byAge.last());
    }

    void add(Ticket ticket) {
        ticket.line = lineOf(ticket.request());
        ticket.queueIndex = byIndex.size();
        byIndex.add(ticket);
        ticket.line.byAge.add(ticket);
    }

    void remove(Ticket ticket) {
        Ticket last = byIndex.remove(byIndex.size() - 1);
        if (last != ticket) {
            byIndex.set(ticket.queueIndex, last);
            last.queueIndex = ticket.queueIndex;
        }
        ticket.queueIndex = Ticket.NOT_QUEUED;
        ticket.line.byAge.remove(ticket);
    }
}
