package dev.bidroute.router.rig;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertx.core.Vertx;
import io.vertx.core.net.NetClient;
import io.vertx.core.net.NetSocket;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;

/** A way to a port on loopback that a test can listen in on, break and block. */
public final class Tap {
    public final int port;
    public final AtomicInteger connections = new AtomicInteger();
    /** While set, bytes vanish, as they do behind a network policy. */
    public volatile boolean dropping;

    private final StringBuffer carried = new StringBuffer();
    private final Set<NetSocket> open = ConcurrentHashMap.newKeySet();

    public Tap(Vertx vertx, int to) {
        NetClient client = vertx.createNetClient();
        port = Rig.join(vertx.createNetServer()
                        .connectHandler(near -> {
                            connections.incrementAndGet();
                            near.pause();
                            client.connect(to, "127.0.0.1")
                                    .onFailure(refused -> near.close())
                                    .onSuccess(far -> {
                                        pipe(near, far);
                                        pipe(far, near);
                                    });
                        })
                        .listen(0, "127.0.0.1"))
                .actualPort();
    }

    private void pipe(NetSocket from, NetSocket to) {
        open.add(from);
        from.exceptionHandler(broken -> {})
                .closeHandler(closed -> to.close())
                .handler(bytes -> {
                    if (!dropping) {
                        carried.append(bytes.toString(ISO_8859_1));
                        to.write(bytes);
                    }
                })
                .resume();
    }

    /** All that has gone through, either way. */
    public String carried() {
        return carried.toString();
    }

    public void cut() {
        open.forEach(NetSocket::close);
    }
}
