package dev.bidroute.core.strategy;

/** The parts of {@link BidPrice} that an experiment can leave out, to measure what each adds. */
public enum Part {
    /** Without them, every price stays at zero. */
    PRICES,
    /** Without it, a batch is filled to the worker's limits. */
    BATCH_SIZING
}
