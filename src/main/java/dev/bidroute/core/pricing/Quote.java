package dev.bidroute.core.pricing;

/** What a request pays for each resource, in units of a typical request's reward. */
public record Quote(double batchSlots, double kvCache, double gpuTime) {}
