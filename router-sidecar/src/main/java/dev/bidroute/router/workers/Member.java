package dev.bidroute.router.workers;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.crds.v1alpha1.WorkerGroup;
import java.util.OptionalLong;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** One worker of the pool, and what probing has shown of it. Only the pool's event loop touches it. */
final class Member {
    /** A busy engine can be slow to answer, so silence counts only when it repeats. */
    private static final int SILENCES_TO_EJECT = 3;

    final WorkerAddress address;
    WorkerGroup group;
    boolean probing;
    boolean scraping;
    OptionalLong reportedKvTokens = OptionalLong.empty();
    /** Why it gets no work, or null if it is healthy. */
    @Nullable
    String fault = "not probed yet";

    private int silences;

    Member(WorkerAddress address, WorkerGroup group) {
        this.address = address;
        this.group = group;
    }

    boolean isHealthy() {
        return fault == null;
    }

    void answered() {
        fault = null;
        silences = 0;
    }

    void failed(Throwable cause) {
        if (!(cause instanceof TimeoutException) || !isHealthy() || ++silences >= SILENCES_TO_EJECT) {
            fault = requireNonNullElse(cause.getMessage(), cause.toString());
        }
    }

    WorkerSpec toCore() {
        return group.toCore(address.url(), reportedKvTokens);
    }
}
