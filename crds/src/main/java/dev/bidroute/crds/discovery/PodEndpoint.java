package dev.bidroute.crds.discovery;

import dev.bidroute.crds.v1alpha1.Labels;
import io.fabric8.kubernetes.api.model.discovery.v1.Endpoint;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointConditions;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * A worker pod as EndpointSlices list it. The router and the operator both read slices through this type, so that
 * status counts the workers that requests go to.
 *
 * @param ready whether it may be given new work
 */
public record PodEndpoint(String group, String host, int port, boolean ready) {

    /**
     * A pod can be in two slices at once, and is in one for each IP family. It is returned once, by IPv4 if it can be.
     */
    public static List<PodEndpoint> in(Collection<EndpointSlice> slices) {
        Map<String, PodEndpoint> byPod = new TreeMap<>();
        for (EndpointSlice slice : slices.stream()
                .sorted(Comparator.comparing(EndpointSlice::getAddressType))
                .toList()) {
            String group = slice.getMetadata().getLabels().get(Labels.GROUP);
            if (group == null
                    || slice.getPorts() == null
                    || slice.getPorts().isEmpty()
                    || slice.getEndpoints() == null) {
                continue;
            }
            for (Endpoint endpoint : slice.getEndpoints()) {
                String host = endpoint.getAddresses().get(0);
                String pod = endpoint.getTargetRef() == null
                        ? host
                        : endpoint.getTargetRef().getName();
                byPod.putIfAbsent(
                        group + "/" + pod,
                        new PodEndpoint(group, host, slice.getPorts().get(0).getPort(), isReady(endpoint)));
            }
        }
        return List.copyOf(byPod.values());
    }

    /** The API says to read a missing {@code ready} as true, and a missing {@code terminating} as false. */
    private static boolean isReady(Endpoint endpoint) {
        EndpointConditions conditions = endpoint.getConditions();
        return conditions == null
                || (!Boolean.FALSE.equals(conditions.getReady()) && !Boolean.TRUE.equals(conditions.getTerminating()));
    }
}
