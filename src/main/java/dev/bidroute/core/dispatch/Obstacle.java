package dev.bidroute.core.dispatch;

/** What a worker lacked. The constants are spelt as the dashboard reads them. */
public enum Obstacle {
    BatchSlots,
    KvCache,
    GpuTime,
    Prefill
}
