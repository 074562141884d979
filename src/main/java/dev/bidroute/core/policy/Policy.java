package dev.bidroute.core.policy;

import java.util.List;

/**
 * Everything about a RoutingPolicy that bears on decisions, apart from its workers.
 *
 * @param classes the first is for requests that name none
 */
public record Policy(StrategyName strategy, Objective objective, int maxQueueLength, List<RequestClass> classes) {
    /** A policy with one class. */
    public Policy(StrategyName strategy, Objective objective, int maxQueueLength, double maxWaitSeconds) {
        this(
                strategy,
                objective,
                maxQueueLength,
                List.of(RequestClass.unnamed(objective.thresholds(), maxWaitSeconds)));
    }

    public Policy with(StrategyName other) {
        return new Policy(other, objective, maxQueueLength, classes);
    }

    public Policy with(Objective other) {
        return new Policy(strategy, other, maxQueueLength, classes);
    }

    public RequestClass classOf(String name) {
        return classes.stream()
                .filter(listed -> listed.name().equals(name))
                .findAny()
                .orElse(classes.get(0));
    }

    public Thresholds thresholdsOf(String className) {
        return classOf(className).thresholds();
    }
}
