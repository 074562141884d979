package dev.bidroute.core.dispatch;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;

/** The requests that wait. They can be reached by age, and by index for sampling. */
public final class WaitingQueue {

    private final NavigableSet<Ticket> byAge = new TreeSet<>(Comparator.comparingLong(Ticket::sequenceNumber));
    private final List<Ticket> byIndex = new ArrayList<>();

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
        return byAge.first();
    }

    /** A copy, oldest first. */
    public List<Ticket> byAge() {
        return List.copyOf(byAge);
    }

    void add(Ticket ticket) {
        ticket.queueIndex = byIndex.size();
        byIndex.add(ticket);
        byAge.add(ticket);
    }

    void remove(Ticket ticket) {
        Ticket last = byIndex.remove(byIndex.size() - 1);
        if (last != ticket) {
            byIndex.set(ticket.queueIndex, last);
            last.queueIndex = ticket.queueIndex;
        }
        ticket.queueIndex = Ticket.NOT_QUEUED;
        byAge.remove(ticket);
    }
}
