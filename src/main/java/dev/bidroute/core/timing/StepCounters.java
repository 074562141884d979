package dev.bidroute.core.timing;

/**
 * What an engine says that it has done since it started.
 *
 * @param steps those that gave a token
 * @param prefillTokens those that it computed, and did not find in a cache
 */
public record StepCounters(double steps, double prefillTokens) {}
