package dev.bidroute.core.dispatch;

import java.util.Set;

/**
 * Which workers a request may go to, beyond that they serve its model. All are named by id.
 *
 * @param holder the only one that has what the request refers to; empty if it refers to nothing
 * @param contextTokens a guess at its longest sequence, with the output that it asks for
 * @param unfit those that have shown that they cannot serve it
 * @param tried those that have turned it away
 * @param doubted those that have turned others away of late
 */
public record Reach(String holder, int contextTokens, Set<String> unfit, Set<String> tried, Set<String> doubted) {
    public static final Reach ANY = new Reach("", 0, Set.of(), Set.of(), Set.of());

    /** The facts. All else here is only a preference. */
    public boolean allows(WorkerSpec worker, String model) {
        return worker.serves(model) && (holder.isEmpty() || holder.equals(worker.id())) && !unfit.contains(worker.id());
    }
}
