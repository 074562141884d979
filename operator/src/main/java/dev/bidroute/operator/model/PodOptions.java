package dev.bidroute.operator.model;

import io.fabric8.kubernetes.api.model.Affinity;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.LocalObjectReference;
import io.fabric8.kubernetes.api.model.ResourceRequirements;
import io.fabric8.kubernetes.api.model.Toleration;
import java.util.List;
import java.util.Map;

/** How the pods that the operator makes are set up, as the chart's values say. */
public record PodOptions(
        Workload router, Workload worker, String imagePullPolicy, List<LocalObjectReference> imagePullSecrets) {
    /** One kind of pod. A sidecar takes the container's part, and runs wherever its pod does. */
    public record Workload(
            String image,
            ResourceRequirements resources,
            List<EnvVar> env,
            Map<String, String> nodeSelector,
            List<Toleration> tolerations,
            Affinity affinity) {}
}
