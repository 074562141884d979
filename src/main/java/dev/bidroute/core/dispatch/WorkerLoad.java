package dev.bidroute.core.dispatch;

import java.util.OptionalDouble;

/**
 * What a worker's own metrics said, some time ago.
 *
 * @param kvUsage from 0 to 1, if they said
 */
public record WorkerLoad(int running, int waiting, OptionalDouble kvUsage, double atSeconds) {
    public WorkerLoad(int running, int waiting, double kvUsage, double atSeconds) {
        this(running, waiting, OptionalDouble.of(kvUsage), atSeconds);
    }
}
