package dev.bidroute.e2e.node;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.NodeBuilder;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientBuilder;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.fabric8.kubernetes.client.informers.ResourceEventHandler;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/**
 * Stands in for a kubelet on machines that cannot run one. It registers as an A100 node, runs the real image of each
 * pod that is scheduled to it with podman, and reports the pod's status.
 *
 * <p>It has no DNS, liveness probes, logs API or exec, and does not update volumes. Logs go to files.
 */
public final class TestNode implements ResourceEventHandler<Pod> {
    private static final String NAME = "a100-0";
    private static final long HEARTBEAT_SECONDS = 5;

    private final KubernetesClient client;
    private final Path directory;
    private final Map<String, PodRunner> pods = new HashMap<>();
    private int podsStarted;

    private TestNode(KubernetesClient client, Path directory) {
        this.client = client;
        this.directory = directory;
    }

    /** Takes a directory for logs and volumes. The cluster is the one in KUBECONFIG. */
    public static void main(String[] args) throws InterruptedException {
        KubernetesClient client = new KubernetesClientBuilder().build();
        client.resource(node()).create();
        client.pods().inAnyNamespace().withField("spec.nodeName", NAME).inform(new TestNode(client, Path.of(args[0])));
        while (!Thread.interrupted()) {
            try {
                client.resource(node()).patchStatus();
            } catch (KubernetesClientException e) {
                System.err.println("Missed a heartbeat: " + e.getMessage());
            }
            TimeUnit.SECONDS.sleep(HEARTBEAT_SECONDS);
        }
    }

    private static Node node() {
        Map<String, Quantity> resources = Map.of(
                "cpu",
                new Quantity("64"),
                "memory",
                new Quantity("256Gi"),
                "pods",
                new Quantity("250"),
                "nvidia.com/gpu",
                new Quantity("8"));
        return new NodeBuilder()
                .withNewMetadata()
                .withName(NAME)
                .withLabels(Map.of(
                        "kubernetes.io/hostname",
                        NAME,
                        "kubernetes.io/os",
                        "linux",
                        "nvidia.com/gpu.product",
                        "NVIDIA-A100-SXM4-80GB"))
                .endMetadata()
                .withNewStatus()
                .withCapacity(resources)
                .withAllocatable(resources)
                .addNewAddress(PodNetwork.NODE_ADDRESS, "InternalIP")
                .addNewCondition()
                .withType("Ready")
                .withStatus("True")
                .withLastHeartbeatTime(now())
                .endCondition()
                .endStatus()
                .build();
    }

    static String now() {
        return Instant.now().truncatedTo(ChronoUnit.SECONDS).toString();
    }

    @Override
    public void onAdd(Pod pod) {
        PodRunner runner = new PodRunner(client, pod, new PodNetwork(podsStarted++), directory);
        pods.put(pod.getMetadata().getUid(), runner);
        onUpdate(pod, pod);
        new Thread(runner, pod.getMetadata().getName()).start();
    }

    @Override
    public void onUpdate(Pod before, Pod pod) {
        PodRunner runner = pods.get(pod.getMetadata().getUid());
        if (runner == null) {
            // The name was reused while the watch was down.
            onDelete(before, true);
            onAdd(pod);
        } else if (pod.isMarkedForDeletion()) {
            runner.terminate(pod.getMetadata().getDeletionGracePeriodSeconds());
        }
    }

    @Override
    public void onDelete(Pod pod, boolean finalStateUnknown) {
        PodRunner runner = pods.remove(pod.getMetadata().getUid());
        if (runner != null) {
            runner.terminate(0);
        }
    }
}
