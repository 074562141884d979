package dev.bidroute.router.policy;

import dev.bidroute.crds.discovery.PodEndpoint;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.crds.v1alpha1.WorkerGroup;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * All that a router is told from outside.
 *
 * @param policy the last good one
 * @param pods of the groups that use pods
 * @param routerNames of the pod of every router of the policy
 * @param error why the newest policy is not the one in force
 */
public record Configuration(
        RoutingPolicy policy,
        boolean inCluster,
        List<PodEndpoint> pods,
        Set<String> routerNames,
        @Nullable String error) {
    /** In a cluster, Simulated mode puts stand-in pods in the place of listed endpoints too. */
    public List<String> endpointsOf(WorkerGroup group) {
        return group.endpoints() == null || (inCluster && policy.getSpec().usesPods(group))
                ? List.of()
                : group.endpoints();
    }

    /** Whether the operator would list the same pods for both policies. */
    public boolean selectsPodsLike(Configuration other) {
        return podSources().equals(other.podSources());
    }

    private Set<List<?>> podSources() {
        RoutingPolicySpec spec = policy.getSpec();
        return spec.workers().stream()
                .filter(spec::usesPods)
                .map(group -> Arrays.asList(spec.mode(), group.selector(), group.inferencePoolRef(), group.port()))
                .collect(Collectors.toSet());
    }

    Configuration withError(String message) {
        return keeping(policy, message);
    }

    /** The same pods, under an older policy than this one's. */
    public Configuration keeping(RoutingPolicy lastGood, String message) {
        return new Configuration(lastGood, inCluster, pods, routerNames, message);
    }
}
