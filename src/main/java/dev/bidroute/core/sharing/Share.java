package dev.bidroute.core.sharing;

import org.jspecify.annotations.Nullable;

/** One party's standing in a {@link Division}. All that happens to it also happens to any share that it is part of. */
public final class Share {
    final long number;
    final double weight;
    double level = Double.NEGATIVE_INFINITY;

    private final Division division;
    private final String name;
    private final @Nullable Share whole;
    private int waiting;

    Share(Division division, long number, String name, double weight, @Nullable Share whole) {
        this.division = division;
        this.number = number;
        this.name = name;
        this.weight = weight;
        this.whole = whole;
    }

    /** A part that has never been charged. */
    boolean isNewcomer() {
        return whole != null && level == Double.NEGATIVE_INFINITY;
    }

    public String name() {
        return name;
    }

    public int waiting() {
        return waiting;
    }

    /** Requests have joined the queue or, with a negative count, have left it. */
    public void queued(int requests) {
        boolean wanted = waiting > 0;
        waiting += requests;
        if (wanted != (waiting > 0)) {
            division.wants(this, !wanted);
        }
        if (whole != null) {
            whole.queued(requests);
        }
    }

    /** A request that still counts as waiting is to start, and is expected to take this long. */
    public void released(double gpuSeconds) {
        division.released(this, gpuSeconds);
        if (whole != null) {
            whole.released(gpuSeconds);
        }
    }

    /** A request has taken this much more than was expected, or less. */
    public void settle(double gpuSeconds) {
        division.charge(this, gpuSeconds);
        if (whole != null) {
            whole.settle(gpuSeconds);
        }
    }

    /** How far it is ahead of the neediest, in typical releases. */
    public double lead() {
        return division.leadOf(this) + (whole == null ? 0 : whole.lead());
    }

    /** Whether any other share has requests waiting. */
    public boolean isContested() {
        return division.wanting() > (waiting > 0 ? 1 : 0) || (whole != null && whole.isContested());
    }

    /** Whether others that wait have been served further than it has. */
    public boolean isOwed() {
        return division.owes(this) || (whole != null && whole.isOwed());
    }
}
