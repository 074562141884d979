package dev.bidroute.benchmarks.proxy;

import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

/** Bare workers in a process of their own. */
@Command(name = "bare-workers", hidden = true)
public final class BareWorkers implements Callable<Integer> {
    static final int CHUNK_MILLIS = 20;
    private static final int WORKERS = 4;

    @Parameters(split = ",")
    private List<Integer> ports = List.of();

    /** The process, and its workers' URLs. */
    record Started(Server process, List<String> urls) implements AutoCloseable {
        @Override
        public void close() {
            process.close();
        }
    }

    static Started start() throws IOException, InterruptedException {
        List<String> ports = new ArrayList<>();
        while (ports.size() < WORKERS) {
            ports.add(String.valueOf(Server.freePort()));
        }
        return new Started(
                new Server(
                        Integer.parseInt(ports.get(WORKERS - 1)),
                        "/health",
                        Server.subcommand(List.of("-XX:+UseSerialGC"), "bare-workers", String.join(",", ports))),
                ports.stream().map(port -> "http://" + Server.HOST + ":" + port).toList());
    }

    @Override
    public Integer call() throws InterruptedException {
        Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
        ports.forEach(port -> Load.join(vertx.deployVerticle(new BareWorker(CHUNK_MILLIS, 0, port))));
        TimeUnit.DAYS.sleep(1);
        return 0;
    }
}
