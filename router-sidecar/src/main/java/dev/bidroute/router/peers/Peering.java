package dev.bidroute.router.peers;

import dev.bidroute.router.workers.WorkerAddress;
import io.vertx.core.net.SocketAddress;

/**
 * What a router needs to be one of several.
 *
 * @param name its pod's
 * @param address where the others reach it
 */
public record Peering(Election election, String name, SocketAddress address) {
    String url() {
        return new WorkerAddress(address.host(), address.port(), null).url();
    }
}
