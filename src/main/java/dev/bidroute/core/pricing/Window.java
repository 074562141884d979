package dev.bidroute.core.pricing;

/** The rolling horizon: look-ahead from now in a worker's own steps, cut into buckets that share a price. */
final class Window {

    static final int BUCKET_STEPS = 64;
    static final int BUCKETS = 32;
    static final int STEPS = BUCKETS * BUCKET_STEPS;

    private Window() {}

    static double sumOfSteps(int fromStep, int toStep) {
        return (toStep - fromStep) * (fromStep + toStep - 1.0) / 2;
    }
}
