package dev.bidroute.router.rig;

import dev.bidroute.router.peers.Election;
import dev.bidroute.router.peers.Peering;
import io.vertx.core.net.SocketAddress;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** One router's side of an election in which the test plays the Lease. */
public final class Ballot implements Election {
    public final int port = freePort();
    public final Set<Integer> resigned = ConcurrentHashMap.newKeySet();
    public volatile Candidate candidate;

    private static int freePort() {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return socket.getLocalPort();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public Peering as(String name, boolean longLived) {
        return new Peering(this, name, SocketAddress.inetSocketAddress(port, "127.0.0.1"), longLived);
    }

    @Override
    public void stand(Candidate standing, int shards) {
        candidate = standing;
    }

    @Override
    public void resign(int shard) {
        resigned.add(shard);
    }

    @Override
    public void close() {}
}
