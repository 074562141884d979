package dev.bidroute.core.dispatch;

import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.timing.Timing;
import java.util.Set;

/**
 * A worker as the policy, and the worker itself, describe it.
 *
 * @param id stays the same while the worker does, so that its ledger survives a change to the other fields
 * @param group workers of one group are alike, and share their prices
 * @param guess its timing until that has been measured
 * @param models those that it serves; empty for any
 * @param withheld the part of its capacity that is not to be handed out for now
 */
public record WorkerSpec(
        String id,
        String group,
        Role role,
        Capacity capacity,
        Timing guess,
        boolean cachesPrefixes,
        Set<String> models,
        Capacity withheld) {
    public WorkerSpec(String id, String group, Role role, Capacity capacity, Timing guess, boolean cachesPrefixes) {
        this(id, group, role, capacity, guess, cachesPrefixes, Set.of(), Capacity.NONE);
    }

    public WorkerSpec withGuess(Timing other) {
        return new WorkerSpec(id, group, role, capacity, other, cachesPrefixes, models, withheld);
    }

    public WorkerSpec limitedTo(Set<String> servedModels, Capacity nowWithheld) {
        return new WorkerSpec(id, group, role, capacity, guess, cachesPrefixes, servedModels, nowWithheld);
    }

    /** A request that names no model can go anywhere. */
    public boolean serves(String model) {
        return models.isEmpty() || model.isEmpty() || models.contains(model);
    }

    /** Whether the request could start here if nothing else were running. */
    public boolean couldHold(Request request) {
        return serves(request.model())
                && request.sequences() <= capacity.slots()
                && request.sequences() * (request.promptTokens() + 1L) <= capacity.kvTokens();
    }
}
