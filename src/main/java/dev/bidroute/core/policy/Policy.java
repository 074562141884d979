package dev.bidroute.core.policy;

/** Everything about a RoutingPolicy that bears on decisions, apart from its workers. */
public record Policy(StrategyName strategy, Objective objective, int maxQueueLength, double maxWaitSeconds) {}
