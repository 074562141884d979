package dev.bidroute.e2e.cluster;

import java.io.IOException;
import java.net.ServerSocket;
import java.net.Socket;

/**
 * The application of a test pod. It passes port 7000 on to localhost:8080, where only a pod's own containers can go.
 */
public final class Relay {
    private Relay() {}

    public static void main(String[] args) throws IOException {
        try (ServerSocket server = new ServerSocket(7000, 1000)) {
            while (!server.isClosed()) {
                Socket outside = server.accept();
                Socket sidecar = new Socket("localhost", 8080);
                new Thread(() -> pump(outside, sidecar)).start();
                new Thread(() -> pump(sidecar, outside)).start();
            }
        }
    }

    private static void pump(Socket from, Socket to) {
        try (from;
                to) {
            to.setTcpNoDelay(true);
            from.getInputStream().transferTo(to.getOutputStream());
        } catch (IOException closedByTheOtherPump) {
            return;
        }
    }
}
