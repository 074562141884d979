package dev.bidroute.core.pricing;

import dev.bidroute.core.ledger.Column;
import java.util.Arrays;

/** Slot-steps and token-steps in each bucket of the window. What lies past the window is not counted. */
final class Usage {

    final double[] slotSteps = new double[Window.BUCKETS];
    final double[] tokenSteps = new double[Window.BUCKETS];

    void clear() {
        Arrays.fill(slotSteps, 0);
        Arrays.fill(tokenSteps, 0);
    }

    void add(Column column, int startStep) {
        int endStep = Math.min(Window.STEPS, startStep + column.steps());
        for (int from = startStep; from < endStep; ) {
            int bucket = from / Window.BUCKET_STEPS;
            int to = Math.min(endStep, (bucket + 1) * Window.BUCKET_STEPS);
            slotSteps[bucket] += (double) column.slots() * (to - from);
            tokenSteps[bucket] += column.tokenSteps(from - startStep, to - startStep);
            from = to;
        }
    }
}
