package dev.bidroute.e2e.node;

import java.io.IOException;
import java.util.List;

/** A pod's network namespace, routed through the node's over a veth pair. */
record PodNetwork(int number) {
    /** e2e/local-cluster gives the node this address. */
    static final String NODE_ADDRESS = "10.244.0.1";

    String address() {
        return "10.244." + (1 + number / 250 % 250) + "." + (1 + number % 250);
    }

    String path() {
        return "/run/netns/" + name();
    }

    private String name() {
        return "pod" + number;
    }

    void create() throws IOException, InterruptedException {
        ip("netns add " + name());
        ip("link add " + name() + " up type veth peer name eth0 netns " + name());
        ip("address add " + NODE_ADDRESS + "/32 dev " + name());
        ip("route add " + address() + " dev " + name());
        for (String step : List.of(
                "link set lo up",
                "link set eth0 up",
                "address add " + address() + "/32 dev eth0",
                "route add default via " + NODE_ADDRESS + " dev eth0 onlink")) {
            ip("-netns " + name() + " " + step);
        }
    }

    void delete() throws IOException, InterruptedException {
        ip("netns delete " + name());
    }

    private static void ip(String arguments) throws IOException, InterruptedException {
        Shell.run(("ip " + arguments).split(" "));
    }
}
