package dev.bidroute.benchmarks.proxy;

import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** The two ways in which 400 streams are kept going, at 50 chunks a second each. */
enum Shape {
    STEADY("endless streams, whose chunks come together"),
    CHURN("streams of 200 chunks, each on a new connection and in its own time");

    static final int STREAMS = 400;

    final String description;

    Shape(String description) {
        this.description = description;
    }

    /**
     * Streams through the first of some servers. Returns each one's CPU microseconds for a chunk, over this long with
     * all streams open.
     */
    List<Double> run(int seconds, Server... servers) throws InterruptedException {
        try (Load load = new Load(servers[0].url())) {
            if (this == CHURN) {
                load.churn(STREAMS);
            } else {
                load.openStreams(STREAMS);
            }
            TimeUnit.MILLISECONDS.sleep(this == CHURN ? Load.SHORT_STREAM_MILLIS : 500);
            List<Double> cpuBefore = Stream.of(servers).map(Server::cpuSeconds).toList();
            long chunksBefore = load.chunks();
            TimeUnit.SECONDS.sleep(seconds);
            double millions = (double) (load.chunks() - chunksBefore) / 1e6;
            if (load.hasLostAny()) {
                throw new IllegalStateException("A stream through " + servers[0].url() + " failed");
            }
            return IntStream.range(0, servers.length)
                    .mapToObj(index -> (servers[index].cpuSeconds() - cpuBefore.get(index)) / millions)
                    .toList();
        }
    }
}
