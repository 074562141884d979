package dev.bidroute.core.pricing;

/** What a worker can run out of. */
enum Resource {
    BATCH_SLOTS,
    KV_CACHE,
    GPU_TIME
}
