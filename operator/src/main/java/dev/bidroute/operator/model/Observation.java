package dev.bidroute.operator.model;

import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.policy.Targets;
import dev.bidroute.crds.discovery.PodEndpoint;
import dev.bidroute.crds.v1alpha1.Labels;
import dev.bidroute.crds.v1alpha1.RouterSpec;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.crds.v1alpha1.RoutingPolicyStatus;
import dev.bidroute.operator.model.Verdict.Reason;
import io.fabric8.kubernetes.api.model.Condition;
import io.fabric8.kubernetes.api.model.ContainerState;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodStatus;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What the operator has seen of one policy, and the status that follows from it.
 *
 * @param routerPods those that run its router and are not on their way out
 * @param reports from the routers that answered
 * @param applyError why the policy's objects could not be made
 */
public record Observation(
        RoutingPolicy policy,
        List<PodEndpoint> workerPods,
        List<Pod> routerPods,
        List<RouterReport> reports,
        Surroundings surroundings,
        @Nullable String applyError) {
    private static final Set<String> NORMAL_WAITS = Set.of("ContainerCreating", "PodInitializing");

    private static final Duration STUCK_AFTER = Duration.ofSeconds(20);

    public RoutingPolicyStatus status(Instant now) {
        WorkerCensus census = new WorkerCensus(policy, workerPods, reports, surroundings);
        int readyWorkers = census.ready();
        Verdict workers = census.readiness();
        Verdict routers = routers();
        List<Condition> conditions = new ArrayList<>(List.of(
                ready(workers, routers, readyWorkers).toCondition("Ready", policy, now),
                workers.toCondition("WorkersReady", policy, now),
                routers.toCondition("RoutersReady", policy, now),
                census.exclusiveness().toCondition("WorkersExclusive", policy, now)));
        if (census.admittedNodes() != null) {
            conditions.add(census.placement().toCondition("PodsAdmitted", policy, now));
        }
        if (!policy.getSpec().toCore().objective().targets().equals(Targets.NONE)) {
            conditions.add(targets().toCondition("TargetsInReach", policy, now));
        }
        return new RoutingPolicyStatus(
                policy.getMetadata().getGeneration(),
                conditions,
                readyWorkers,
                reports.size(),
                reports.stream()
                        .map(report -> report.policy().generation())
                        .min(Long::compare)
                        .orElse(null),
                reports.stream()
                        .map(RouterReport::bottleneck)
                        .filter(name -> !name.equals("Unknown"))
                        .min(Comparator.naturalOrder())
                        .orElse("Unknown"),
                census.admittedNodes());
    }

    /**
     * When nodes or an InferencePool cannot be read. All else stays as it was, since routers go by the admitted nodes.
     */
    public static RoutingPolicyStatus blind(RoutingPolicy policy, String error, Instant now) {
        RoutingPolicyStatus before = requireNonNullElse(
                policy.getStatus(), new RoutingPolicyStatus(0, List.of(), 0, 0, null, "Unknown", null));
        List<Condition> conditions = Stream.concat(
                        Stream.of(new Verdict(Reason.ApplyFailed, error).toCondition("Ready", policy, now)),
                        before.conditions().stream()
                                .filter(condition -> !condition.getType().equals("Ready")))
                .toList();
        return new RoutingPolicyStatus(
                policy.getMetadata().getGeneration(),
                conditions,
                before.readyWorkers(),
                before.readyRouters(),
                before.generationInForce(),
                before.bottleneck(),
                before.admittedNodes());
    }

    private Verdict targets() {
        return reports.stream()
                .flatMap(report -> Stream.ofNullable(report.attainment()))
                .flatMap(byName -> byName.entrySet().stream())
                .filter(entry -> entry.getValue().outOfReach())
                .map(Map.Entry::getKey)
                .sorted()
                .findFirst()
                .map(name -> new Verdict(
                        Reason.TargetOutOfReach,
                        "The " + name
                                + " target is missed even with all of the weight on it. Add workers, or"
                                + " relax the target or its threshold."))
                .orElse(new Verdict(Reason.TargetsInReach, "No router has found a target to be out of reach."));
    }

    private Verdict ready(Verdict workers, Verdict routers, int readyWorkers) {
        if (applyError != null) {
            return new Verdict(Reason.ApplyFailed, applyError);
        }
        if (workers.reason() != Reason.NoWorkerReady && readyWorkers == 0) {
            return workers;
        }
        if (!routers.holds()) {
            return routers;
        }
        if (workers.holds()) {
            return new Verdict(Reason.Serving, "The policy is in force.");
        }
        return readyWorkers > 0 ? new Verdict(Reason.Degraded, workers.message()) : workers;
    }

    private Verdict routers() {
        Optional<String> failure =
                routerPods.stream().flatMap(Observation::failure).findFirst();
        if (failure.isPresent()) {
            return new Verdict(Reason.RouterFailing, failure.get());
        }
        if (reports.isEmpty()) {
            return whyNoRouter();
        }
        List<String> cutOff = reports.stream()
                .map(RouterReport::leaderError)
                .filter(Objects::nonNull)
                .toList();
        if (!cutOff.isEmpty()) {
            return new Verdict(
                    Reason.LeaderUnreachable,
                    cutOff.size() + " of " + routerPods.size() + " routers refuse their requests. One says: "
                            + cutOff.get(0));
        }
        if (reports.stream().noneMatch(RouterReport::leads)) {
            return new Verdict(Reason.NoLeader, "No router has been elected yet.");
        }
        return reports.stream()
                .map(RouterReport::policy)
                .filter(inForce -> inForce.error() != null
                        || inForce.generation() < policy.getMetadata().getGeneration())
                .findFirst()
                .map(behind -> new Verdict(
                        Reason.PolicyNotInForce,
                        "A router is on generation " + behind.generation() + ". "
                                + requireNonNullElse(behind.error(), "")))
                .orElse(new Verdict(
                        Reason.RoutersReady,
                        reports.size() + " of " + routerPods.size() + " routers have the policy in force."));
    }

    private Verdict whyNoRouter() {
        RouterSpec router = policy.getSpec().router();
        if (routerPods.isEmpty() && router.placement() == RouterSpec.Placement.Sidecar) {
            return new Verdict(
                    Reason.NoSidecars,
                    "No pod has been created with the label " + Labels.POLICY + "="
                            + policy.getMetadata().getName() + ".");
        }
        return routerPods.isEmpty() && router.replicas() == 0
                ? new Verdict(Reason.ScaledToZero, "spec.router.replicas is 0.")
                : new Verdict(Reason.RoutersStarting, "No router answers on its admin port yet.");
    }

    /**
     * Whether a pod has been on its node for a while with no sign of why it does not start, as when a Secret is
     * missing.
     */
    public static boolean isStuck(Pod pod, Instant now) {
        return "Pending".equals(pod.getStatus().getPhase())
                && pod.getSpec().getNodeName() != null
                && failure(pod).findAny().isEmpty()
                && Instant.parse(pod.getMetadata().getCreationTimestamp())
                        .plus(STUCK_AFTER)
                        .isBefore(now);
    }

    private static Stream<String> failure(Pod pod) {
        PodStatus status = pod.getStatus();
        Stream<String> unscheduled = status.getConditions().stream()
                .filter(condition -> "Unschedulable".equals(condition.getReason()))
                .map(condition -> "Unschedulable: " + condition.getMessage());
        Stream<String> stuck = Stream.concat(
                        status.getInitContainerStatuses().stream(), status.getContainerStatuses().stream())
                .filter(container -> container.getName().equals(Containers.ROUTER) && container.getState() != null)
                .flatMap(container -> Stream.ofNullable(container.getState().getWaiting())
                        .filter(waiting -> waiting.getReason() != null && !NORMAL_WAITS.contains(waiting.getReason()))
                        .map(waiting -> waiting.getReason() + ": "
                                + lastWords(container).orElse(requireNonNullElse(waiting.getMessage(), ""))));
        return Stream.concat(unscheduled, stuck)
                .map(problem -> "Pod " + pod.getMetadata().getName() + ": " + problem);
    }

    /** Of a container that keeps crashing, the end of its last log says more than the back-off does. */
    private static Optional<String> lastWords(ContainerStatus container) {
        return Optional.ofNullable(container.getLastState())
                .map(ContainerState::getTerminated)
                .map(ended -> ended.getMessage() == null
                        ? ended.getReason()
                        : ended.getMessage()
                                .strip()
                                .lines()
                                .reduce((first, last) -> last)
                                .orElse(""));
    }
}
