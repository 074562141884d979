package dev.bidroute.operator.certificates;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.dsl.Resource;
import java.net.HttpURLConnection;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/**
 * One of the operator's two Secrets. The chart makes them empty, so its output has no key in it and the operator needs
 * the right to read those two names alone.
 */
public record OwnSecret(KubernetesClient client, String namespace, String name) {
    /**
     * Returns the Secret as it then is. Replicas may race: the write is conditional, and the loser takes the winner's.
     *
     * @param renewal gives its new data, or nothing if it is still good
     */
    public Secret renew(Function<Secret, Optional<Map<String, String>>> renewal) {
        Resource<Secret> stored = client.secrets().inNamespace(namespace).withName(name);
        Secret secret = stored.require();
        try {
            return renewal.apply(secret)
                    .map(data -> client.resource(secret.edit().withData(data).build())
                            .update())
                    .orElse(secret);
        } catch (KubernetesClientException e) {
            if (e.getCode() != HttpURLConnection.HTTP_CONFLICT) {
                throw e;
            }
            return stored.require();
        }
    }
}
