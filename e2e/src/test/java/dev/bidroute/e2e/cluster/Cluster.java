package dev.bidroute.e2e.cluster;

import dev.bidroute.e2e.Command;
import java.time.Duration;
import java.util.Arrays;
import java.util.stream.Stream;

/** The cluster in KUBECONFIG, with the chart installed once for all tests. */
final class Cluster {
    static final String SYSTEM_NAMESPACE = "bidroute-system";
    static final Duration PATIENCE = Duration.ofMinutes(3);
    private static String proxyUrl;

    private Cluster() {}

    /** Returns the address of a {@code kubectl proxy}, through which pods are reached on any kind of cluster. */
    static synchronized String install() {
        if (proxyUrl == null) {
            helm("upgrade", "--install", "bidroute", "./helm", "--create-namespace", "--wait");
            Command proxy = Command.start("kubectl", "proxy", "--port=0");
            Runtime.getRuntime().addShutdownHook(new Thread(proxy::close));
            proxyUrl = "http://" + proxy.awaitPrinted("serve on (\\S+)\\s");
        }
        return proxyUrl;
    }

    static String helm(String... arguments) {
        return Command.start(Stream.concat(Stream.of("helm", "--namespace", SYSTEM_NAMESPACE), Arrays.stream(arguments))
                        .toArray(String[]::new))
                .output();
    }
}
