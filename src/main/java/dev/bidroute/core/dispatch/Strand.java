package dev.bidroute.core.dispatch;

/** One tenant's part of a {@link Line}. */
public final class Strand extends Waiters {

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
}
