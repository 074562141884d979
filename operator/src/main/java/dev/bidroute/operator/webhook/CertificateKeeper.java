package dev.bidroute.operator.webhook;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.admissionregistration.v1.MutatingWebhookConfiguration;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Resource;
import io.fabric8.kubernetes.client.dsl.base.PatchContext;
import io.fabric8.kubernetes.client.dsl.base.PatchType;
import java.net.HttpURLConnection;
import java.time.Instant;

/**
 * Keeps a good certificate in the webhook's Secret, and the API server trusting it. The chart makes both objects empty,
 * so its output has no key in it and the operator needs rights to those two names alone.
 */
record CertificateKeeper(KubernetesClient client, String namespace, String name) {
    /** Replicas may race: the write is conditional, and the loser takes the winner's certificate. */
    ServingCertificate ensure(Instant now) {
        Secret secret = client.secrets().inNamespace(namespace).withName(name).require();
        ServingCertificate stored = ServingCertificate.from(secret);
        ServingCertificate current = stored.renewedIfDue(name + "." + namespace + ".svc", now);
        if (!current.equals(stored)) {
            secret.setData(current.toSecretData());
            try {
                client.resource(secret).update();
            } catch (KubernetesClientException e) {
                if (e.getCode() != HttpURLConnection.HTTP_CONFLICT) {
                    throw e;
                }
                current = ServingCertificate.from(
                        client.secrets().inNamespace(namespace).withName(name).require());
            }
        }
        trust(current);
        return current;
    }

    private void trust(ServingCertificate certificate) {
        Resource<MutatingWebhookConfiguration> configuration = client.admissionRegistration()
                .v1()
                .mutatingWebhookConfigurations()
                .withName(namespace + "-" + name);
        if (!certificate
                .caBundle()
                .equals(configuration
                        .require()
                        .getWebhooks()
                        .get(0)
                        .getClientConfig()
                        .getCaBundle())) {
            configuration.patch(
                    PatchContext.of(PatchType.JSON),
                    "[{\"op\": \"add\", \"path\": \"/webhooks/0/clientConfig/caBundle\", \"value\": \""
                            + certificate.caBundle() + "\"}]");
        }
    }
}
