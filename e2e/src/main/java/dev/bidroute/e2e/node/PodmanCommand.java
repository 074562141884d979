package dev.bidroute.e2e.node;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.SecurityContext;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A container's spec as a podman command line, with its user, limits and security settings. */
final class PodmanCommand {
    private PodmanCommand() {}

    static List<String> run(String name, Container container, PodNetwork network, PodVolumes volumes) {
        List<String> command = new ArrayList<>(List.of(
                "podman",
                "run",
                "--rm",
                "--pull=never",
                "--no-hosts",
                "--http-proxy=false",
                "--name=" + name,
                "--network=ns:" + network.path(),
                "--hostname=" + volumes.field("metadata.name"),
                "--env=KUBERNETES_SERVICE_HOST=10.96.0.1",
                "--env=KUBERNETES_SERVICE_PORT=443"));
        container
                .getEnv()
                .forEach(variable ->
                        command.add("--env=" + variable.getName() + "=" + value(variable, network, volumes)));
        container
                .getVolumeMounts()
                .forEach(mount -> command.add("--volume=" + volumes.pathOf(mount.getName()) + ":" + mount.getMountPath()
                        + (Boolean.TRUE.equals(mount.getReadOnly()) ? ":ro" : "")));
        Optional.ofNullable(container.getResources().getLimits().get("memory"))
                .ifPresent(limit -> command.add(
                        "--memory=" + Quantity.getAmountInBytes(limit).toBigInteger()));
        Optional.ofNullable(container.getSecurityContext()).ifPresent(security -> command.addAll(flags(security)));
        if (!container.getCommand().isEmpty()) {
            command.add("--entrypoint="
                    + volumes.client().getKubernetesSerialization().asJson(container.getCommand()));
        }
        command.add(container.getImage());
        command.addAll(container.getArgs());
        return command;
    }

    private static String value(EnvVar variable, PodNetwork network, PodVolumes volumes) {
        if (variable.getValueFrom() == null) {
            return requireNonNullElse(variable.getValue(), "");
        }
        String path = variable.getValueFrom().getFieldRef().getFieldPath();
        return path.equals("status.podIP") ? network.address() : volumes.field(path);
    }

    private static List<String> flags(SecurityContext security) {
        List<String> flags = new ArrayList<>();
        if (security.getRunAsUser() != null) {
            flags.add("--user=" + security.getRunAsUser());
        }
        if (Boolean.TRUE.equals(security.getReadOnlyRootFilesystem())) {
            flags.addAll(List.of("--read-only", "--read-only-tmpfs=false"));
        }
        if (Boolean.FALSE.equals(security.getAllowPrivilegeEscalation())) {
            flags.add("--security-opt=no-new-privileges");
        }
        if (security.getCapabilities() != null) {
            security.getCapabilities().getDrop().forEach(capability -> flags.add("--cap-drop=" + capability));
        }
        return flags;
    }
}
