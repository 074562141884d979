package dev.bidroute.operator.reconciler;

import dev.bidroute.crds.discovery.PodEndpoint;
import dev.bidroute.crds.v1alpha1.Labels;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.crds.v1alpha1.RoutingPolicyStatus;
import dev.bidroute.operator.Settings;
import dev.bidroute.operator.certificates.OwnSecret;
import dev.bidroute.operator.model.DesiredState;
import dev.bidroute.operator.model.Names;
import dev.bidroute.operator.model.Observation;
import dev.bidroute.operator.model.PodOptions;
import dev.bidroute.operator.model.Surroundings;
import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.ControllerConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import io.javaoperatorsdk.operator.processing.retry.GradualRetry;
import io.vertx.core.Vertx;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Makes what a policy asks for, looks at what is there, and writes the status if it has changed. */
@Singleton
@ControllerConfiguration(name = "bidroute")
@GradualRetry(maxAttempts = -1, initialInterval = 500, maxInterval = 5000)
public final class PolicyReconciler implements Reconciler<RoutingPolicy> {
    private static final Logger LOG = Logger.getLogger(PolicyReconciler.class);
    /** Routers raise no event when they take up a policy or find a bottleneck, so they are asked. */
    private static final Duration POLL_INTERVAL = Duration.ofSeconds(5);

    private static final Duration POLL_INTERVAL_WHILE_BEHIND = Duration.ofMillis(500);

    private final Settings settings;
    private final PodOptions options;
    private final RouterPoller routers;
    private final Abdication abdication;
    private final Surveyor surveyor = new Surveyor();
    private final PeerCertificates peerCertificates = new PeerCertificates();

    PolicyReconciler(Settings settings, PodOptions options, Vertx vertx, Abdication abdication) {
        this.settings = settings;
        this.abdication = abdication;
        this.options = options;
        this.routers = new RouterPoller(vertx);
    }

    @Override
    public List<EventSource<?, RoutingPolicy>> prepareEventSources(EventSourceContext<RoutingPolicy> context) {
        List<EventSource<?, RoutingPolicy>> sources = new ArrayList<>();
        Children.KINDS.forEach(kind -> sources.add(owned(kind, context)));
        sources.add(labelled(Pod.class, Labels.ROUTER_OF, context));
        sources.add(labelled(EndpointSlice.class, Labels.WORKERS_OF, context));
        return sources;
    }

    private static <T extends HasMetadata> EventSource<T, RoutingPolicy> owned(
            Class<T> kind, EventSourceContext<RoutingPolicy> context) {
        return new InformerEventSource<>(
                informer(kind, Names.MANAGED_BY + "=" + Names.MANAGER).build(), context);
    }

    private static <T extends HasMetadata> EventSource<T, RoutingPolicy> labelled(
            Class<T> kind, String label, EventSourceContext<RoutingPolicy> context) {
        return new InformerEventSource<>(
                informer(kind, label)
                        .withSecondaryToPrimaryMapper(object -> Set.of(new ResourceID(
                                object.getMetadata().getLabels().get(label),
                                object.getMetadata().getNamespace())))
                        .build(),
                context);
    }

    private static <T extends HasMetadata> InformerEventSourceConfiguration.Builder<T> informer(
            Class<T> kind, String labelSelector) {
        return InformerEventSourceConfiguration.from(kind, RoutingPolicy.class)
                .withNamespacesInheritedFromController()
                .withLabelSelector(labelSelector);
    }

    @Override
    public UpdateControl<RoutingPolicy> reconcile(RoutingPolicy policy, Context<RoutingPolicy> context) {
        abdication.reconciling();
        Instant now = Instant.now();
        RoutingPolicyStatus status;
        try {
            status = convergeAndObserve(policy, context, now);
        } catch (KubernetesClientException e) {
            status = Observation.blind(policy, explain(policy, e), now);
        }
        Events.emit(context.getClient(), policy, status, now);

        boolean justChanged = !status.equals(policy.getStatus());
        boolean behind = status.generationInForce() != null && status.generationInForce() < status.observedGeneration();
        UpdateControl<RoutingPolicy> control =
                justChanged ? UpdateControl.patchStatus(withStatus(policy, status)) : UpdateControl.noUpdate();
        return control.rescheduleAfter(behind && justChanged ? POLL_INTERVAL_WHILE_BEHIND : POLL_INTERVAL);
    }

    private RoutingPolicyStatus convergeAndObserve(RoutingPolicy policy, Context<RoutingPolicy> context, Instant now) {
        List<Pod> pods = context.getSecondaryResources(Pod.class).stream()
                .filter(pod -> !Set.of("Succeeded", "Failed")
                        .contains(String.valueOf(pod.getStatus().getPhase())))
                .sorted(Comparator.comparing(pod -> pod.getMetadata().getName()))
                .toList();
        List<PodEndpoint> workerPods = PodEndpoint.in(context.getSecondaryResources(EndpointSlice.class));
        Surroundings surroundings = surveyor.survey(policy, workerPods, context, now);
        String applyError = converge(policy, context, pods, surroundings, now);
        List<Pod> staying =
                pods.stream().filter(pod -> !pod.isMarkedForDeletion()).toList();
        return new Observation(policy, workerPods, staying, routers.poll(staying), surroundings, applyError)
                .status(now);
    }

    /** Returns what went wrong, for the status. The next poll tries again. */
    private @Nullable String converge(
            RoutingPolicy policy,
            Context<RoutingPolicy> context,
            List<Pod> routerPods,
            Surroundings surroundings,
            Instant now) {
        List<String> accounts = routerPods.stream()
                .map(pod -> pod.getSpec().getServiceAccountName())
                .filter(Objects::nonNull)
                .toList();
        try {
            boolean stuck = routerPods.stream().anyMatch(pod -> Observation.isStuck(pod, now));
            OwnSecret authority = new OwnSecret(context.getClient(), settings.namespace(), settings.authorityName());
            try {
                peerCertificates.ensure(policy, stuck, new PeerCertificates.InCluster(authority), now);
            } finally {
                // A renewal that fails must not hold up all else.
                new Children(policy, context).converge(DesiredState.of(policy, options, accounts, surroundings));
            }
            return null;
        } catch (KubernetesClientException e) {
            return explain(policy, e);
        }
    }

    private static String explain(RoutingPolicy policy, KubernetesClientException failure) {
        String message = String.valueOf(
                failure.getStatus() == null
                        ? failure.getMessage()
                        : failure.getStatus().getMessage());
        LOG.warnf(
                "RoutingPolicy %s/%s: %s",
                policy.getMetadata().getNamespace(), policy.getMetadata().getName(), message);
        return message;
    }

    /** Server-side apply claims every field that it is sent, so the spec is left out. */
    private static RoutingPolicy withStatus(RoutingPolicy policy, RoutingPolicyStatus status) {
        RoutingPolicy patch = new RoutingPolicy();
        patch.setMetadata(new ObjectMetaBuilder()
                .withName(policy.getMetadata().getName())
                .withNamespace(policy.getMetadata().getNamespace())
                .build());
        patch.setStatus(status);
        return patch;
    }
}
