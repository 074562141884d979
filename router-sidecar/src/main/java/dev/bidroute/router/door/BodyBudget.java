package dev.bidroute.router.door;

import dev.bidroute.router.Settings;
import java.util.concurrent.atomic.AtomicLong;

/** The bytes that all request bodies together may take. A queue that is short can still be heavy. */
final class BodyBudget {
    private final AtomicLong leftBytes;

    private BodyBudget(long bytes) {
        this.leftBytes = new AtomicLong(bytes);
    }

    static BodyBudget of(Settings settings) {
        return new BodyBudget(
                settings.maxQueuedBytes().orElse(Runtime.getRuntime().maxMemory() / 4));
    }

    boolean tryTake(long bytes) {
        return leftBytes.getAndUpdate(left -> left >= bytes ? left - bytes : left) >= bytes;
    }

    void giveBack(long bytes) {
        leftBytes.addAndGet(bytes);
    }
}
