package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Worker;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.core.ledger.Column;
import dev.bidroute.core.pricing.Prices;
import dev.bidroute.core.timing.Timing;
import java.util.ArrayList;
import java.util.List;

/** Alike workers. They face the same problem, so they share one set of prices. */
final class PriceGroup {
    final Prices prices = new Prices();
    final List<Worker> workers = new ArrayList<>();

    /** The mean of its workers'. */
    Timing timing = Timing.constant(1);

    /** Its part of the demand, in proportion to what it can serve. */
    double shareOfFleet;

    /** Typical requests a second. */
    double serviceRate(Column typical) {
        double batch = fullBatch(typical);
        return workers.size()
                * batch
                / (typical.steps() * (timing.floorSeconds() + batch * timing.addedSeconds(typical)));
    }

    /** The typical requests that a worker's slots and KV cache can hold. */
    double fullBatch(Column typical) {
        Capacity capacity = workers.get(0).spec().capacity();
        return Math.min(capacity.slots(), capacity.kvTokens() * typical.steps() / typical.tokenSteps());
    }

    double shareThatServes(String model) {
        return (double) workers.stream()
                        .filter(worker -> worker.spec().serves(model))
                        .count()
                / workers.size();
    }
}
