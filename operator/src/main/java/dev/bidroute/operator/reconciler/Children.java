package dev.bidroute.operator.reconciler;

import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.ServiceAccount;
import io.fabric8.kubernetes.api.model.apps.Deployment;
import io.fabric8.kubernetes.api.model.apps.DeploymentBuilder;
import io.fabric8.kubernetes.api.model.policy.v1.PodDisruptionBudget;
import io.fabric8.kubernetes.api.model.rbac.Role;
import io.fabric8.kubernetes.api.model.rbac.RoleBinding;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.SSABasedGenericKubernetesResourceMatcher;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Makes the objects that a policy owns match those that it should, and writes nothing where they already do. */
final class Children {
    static final List<Class<? extends HasMetadata>> KINDS = List.of(
            Deployment.class,
            PodDisruptionBudget.class,
            Service.class,
            RoleBinding.class,
            Role.class,
            ServiceAccount.class);

    /** The count that the policy last asked for. Whoever scales the Deployment after that is left alone. */
    private static final String SCALED_TO = "bidroute.dev/scaled-to";

    /** A field manager of its own keeps the count when the other stops sending it. */
    private static final String SCALER = "bidroute-scaler";

    private final RoutingPolicy policy;
    private final Context<RoutingPolicy> context;
    private final KubernetesClient client;

    Children(RoutingPolicy policy, Context<RoutingPolicy> context) {
        this.policy = policy;
        this.context = context;
        this.client = context.getClient();
    }

    void converge(List<HasMetadata> desired) {
        Map<String, HasMetadata> present = new HashMap<>();
        KINDS.forEach(kind -> context.getSecondaryResources(kind).stream()
                .filter(this::isOurs)
                .forEach(object -> present.put(key(object), object)));
        for (HasMetadata object : desired) {
            HasMetadata actual = present.remove(key(object));
            if (object instanceof Deployment deployment) {
                int replicas = deployment.getSpec().getReplicas();
                HasMetadata existing =
                        actual != null ? actual : client.resource(deployment).get();
                // The count is sent at first, or Kubernetes would start one pod of a Deployment that is to have none.
                deployment.getSpec().setReplicas(existing == null ? Integer.valueOf(replicas) : null);
                scale(apply(deployment, existing), replicas);
            } else {
                apply(object, actual);
            }
        }
        present.values().stream()
                .filter(unwanted -> !unwanted.isMarkedForDeletion())
                .forEach(unwanted -> client.resource(unwanted).delete());
    }

    private HasMetadata apply(HasMetadata desired, @Nullable HasMetadata cached) {
        HasMetadata actual = cached != null ? cached : client.resource(desired).get();
        if (actual != null && !isOurs(actual)) {
            throw new KubernetesClientException(
                    key(desired) + " exists and does not belong to this policy; delete it, or rename the policy");
        }
        if (actual != null
                && SSABasedGenericKubernetesResourceMatcher.getInstance().matches(actual, desired, context)) {
            return actual;
        }
        return client.resource(desired)
                .fieldManager(context.getControllerConfiguration().fieldManager())
                .forceConflicts()
                .serverSideApply();
    }

    private void scale(HasMetadata deployment, int replicas) {
        if (!String.valueOf(replicas)
                .equals(deployment.getMetadata().getAnnotations().get(SCALED_TO))) {
            client.resource(new DeploymentBuilder()
                            .withNewMetadata()
                            .withNamespace(deployment.getMetadata().getNamespace())
                            .withName(deployment.getMetadata().getName())
                            .addToAnnotations(SCALED_TO, String.valueOf(replicas))
                            .endMetadata()
                            .withNewSpec()
                            .withReplicas(replicas)
                            .endSpec()
                            .build())
                    .fieldManager(SCALER)
                    .forceConflicts()
                    .serverSideApply();
        }
    }

    private boolean isOurs(HasMetadata object) {
        return object.hasOwnerReferenceFor(policy);
    }

    private static String key(HasMetadata object) {
        return object.getKind() + " " + object.getMetadata().getName();
    }
}
