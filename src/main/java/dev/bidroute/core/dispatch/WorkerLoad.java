package dev.bidroute.core.dispatch;

/**
 * What a worker's own metrics said, some time ago.
 *
 * @param kvUsage from 0 to 1
 */
public record WorkerLoad(int running, int waiting, double kvUsage, double atSeconds) {}
