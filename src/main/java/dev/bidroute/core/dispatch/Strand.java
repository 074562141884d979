package dev.bidroute.core.dispatch;

import java.util.Collections;
import java.util.NavigableSet;
import java.util.TreeSet;

/** One tenant's part of a {@link Line}. */
public final class Strand {
    final NavigableSet<Ticket> byAge = new TreeSet<>(Ticket.OLDEST_FIRST);

    private final Line line;
    private final Tenancy tenancy;

    Strand(Line line, Tenancy tenancy) {
        this.line = line;
        this.tenancy = tenancy;
    }

    public Line line() {
        return line;
    }

    public Tenancy tenancy() {
        return tenancy;
    }

    /** Oldest first. */
    public NavigableSet<Ticket> waiting() {
        return Collections.unmodifiableNavigableSet(byAge);
    }

    public int size() {
        return byAge.size();
    }

    /** Whether its oldest request has waited this share of the longest wait allowed. */
    public boolean hasWaited(double shareOfMaxWait, double nowSeconds) {
        return !byAge.isEmpty() && byAge.first().hasWaited(shareOfMaxWait, nowSeconds);
    }
}
