package dev.bidroute.benchmarks.proxy;

import java.util.concurrent.TimeUnit;

/** The two ways in which 400 streams are kept going, at 50 chunks a second each. */
enum Shape {
    STEADY("endless streams, whose chunks come together"),
    CHURN("streams of 200 chunks, each on a new connection and in its own time");

    static final int STREAMS = 400;

    final String description;

    Shape(String description) {
        this.description = description;
    }

    /** Returns how many chunks went through. */
    long run(String url, int seconds) throws InterruptedException {
        try (Load load = new Load(url)) {
            if (this == CHURN) {
                load.churn(STREAMS, seconds, BareWorkers.CHUNK_MILLIS);
            } else {
                load.openStreams(STREAMS);
                TimeUnit.SECONDS.sleep(seconds);
            }
            return load.chunks();
        }
    }
}
