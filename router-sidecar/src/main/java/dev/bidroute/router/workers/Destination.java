package dev.bidroute.router.workers;

/**
 * Where a request can be sent.
 *
 * @param peer whether it is another router, and not a worker
 */
public record Destination(WorkerAddress address, Vitals vitals, boolean peer) {}
