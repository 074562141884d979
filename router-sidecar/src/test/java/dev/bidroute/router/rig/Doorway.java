package dev.bidroute.router.rig;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** Leads to a port on loopback. Unlike a Vert.x server, it can stop listening and keep its connections. */
public final class Doorway implements AutoCloseable {
    private final ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    private final ExecutorService threads = Executors.newCachedThreadPool();

    public Doorway(int toPort) throws IOException {
        threads.submit(() -> {
            while (true) {
                Socket outer = listener.accept();
                Socket inner = new Socket(InetAddress.getLoopbackAddress(), toPort);
                threads.submit(() -> copy(outer, inner));
                threads.submit(() -> copy(inner, outer));
            }
        });
    }

    private static long copy(Socket from, Socket to) throws IOException {
        try (to) {
            return from.getInputStream().transferTo(to.getOutputStream());
        }
    }

    public int port() {
        return listener.getLocalPort();
    }

    public void stopListening() throws IOException {
        listener.close();
    }

    @Override
    public void close() throws IOException {
        stopListening();
        threads.shutdownNow();
    }
}
