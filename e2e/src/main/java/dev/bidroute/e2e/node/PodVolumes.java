package dev.bidroute.e2e.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.fabric8.kubernetes.api.model.ConfigMap;
import io.fabric8.kubernetes.api.model.DownwardAPIVolumeFile;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.VolumeProjection;
import io.fabric8.kubernetes.api.model.authentication.TokenRequest;
import io.fabric8.kubernetes.api.model.authentication.TokenRequestBuilder;
import io.fabric8.kubernetes.client.KubernetesClient;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Collectors;

/** Writes a pod's volumes to disk, once, when it starts. */
record PodVolumes(KubernetesClient client, Pod pod, Path directory) {
    Path pathOf(String volume) {
        return directory.resolve(volume);
    }

    void write() throws IOException {
        for (Volume volume : pod.getSpec().getVolumes()) {
            Path target = Files.createDirectories(pathOf(volume.getName()));
            Files.setPosixFilePermissions(target, PosixFilePermissions.fromString("rwxrwxrwx"));
            for (Map.Entry<String, byte[]> file : files(volume).entrySet()) {
                Files.write(target.resolve(file.getKey()), file.getValue());
            }
        }
    }

    private Map<String, byte[]> files(Volume volume) {
        Map<String, byte[]> files = new HashMap<>();
        if (volume.getConfigMap() != null) {
            files.putAll(configMap(volume.getConfigMap().getName()));
        } else if (volume.getSecret() != null) {
            files.putAll(secret(volume.getSecret().getSecretName()));
        } else if (volume.getProjected() != null) {
            volume.getProjected().getSources().forEach(source -> files.putAll(projection(source)));
        } else if (volume.getEmptyDir() == null) {
            throw new UnsupportedOperationException("The test node has no volume of the kind of " + volume.getName());
        }
        return files;
    }

    private Map<String, byte[]> projection(VolumeProjection source) {
        if (source.getServiceAccountToken() != null) {
            return Map.of(source.getServiceAccountToken().getPath(), token().getBytes(UTF_8));
        }
        if (source.getDownwardAPI() != null) {
            return source.getDownwardAPI().getItems().stream()
                    .collect(Collectors.toMap(
                            DownwardAPIVolumeFile::getPath,
                            item -> field(item.getFieldRef().getFieldPath()).getBytes(UTF_8)));
        }
        return source.getSecret() != null
                ? secret(source.getSecret().getName())
                : configMap(source.getConfigMap().getName());
    }

    /** A field of the downward API. */
    String field(String path) {
        return switch (path) {
            case "metadata.name" -> pod.getMetadata().getName();
            case "metadata.namespace" -> namespace();
            default -> throw new UnsupportedOperationException("The test node does not know the field " + path);
        };
    }

    private String token() {
        TokenRequest request = new TokenRequestBuilder()
                .withNewSpec()
                .withExpirationSeconds(Duration.ofHours(12).toSeconds())
                .withNewBoundObjectRef(
                        "v1",
                        "Pod",
                        pod.getMetadata().getName(),
                        pod.getMetadata().getUid())
                .endSpec()
                .build();
        return client.serviceAccounts()
                .inNamespace(namespace())
                .withName(pod.getSpec().getServiceAccountName())
                .tokenRequest(request)
                .getStatus()
                .getToken();
    }

    private Map<String, byte[]> configMap(String name) {
        ConfigMap configMap =
                client.configMaps().inNamespace(namespace()).withName(name).require();
        Map<String, byte[]> files = decode(configMap.getBinaryData());
        configMap.getData().forEach((key, text) -> files.put(key, text.getBytes(UTF_8)));
        return files;
    }

    private Map<String, byte[]> secret(String name) {
        return decode(client.secrets()
                .inNamespace(namespace())
                .withName(name)
                .require()
                .getData());
    }

    private static Map<String, byte[]> decode(Map<String, String> base64) {
        Map<String, byte[]> files = new HashMap<>();
        base64.forEach((key, text) -> files.put(key, Base64.getDecoder().decode(text)));
        return files;
    }

    private String namespace() {
        return pod.getMetadata().getNamespace();
    }
}
