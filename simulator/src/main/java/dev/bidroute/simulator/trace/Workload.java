package dev.bidroute.simulator.trace;

import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/** Made-up traffic, so that nothing needs a download. Lengths are log-normal, and the same on every run. */
public enum Workload {
    /** Half short questions with short answers, half long contexts with longer ones. */
    CHAT("chat", new Kind(300, 90), new Kind(1400, 330)),
    LONG_OUTPUTS("1:4", new Kind(128, 512)),
    LONG_PROMPTS("4:1", new Kind(512, 128));

    private static final int REQUESTS = 20_000;
    private static final double LOG_DEVIATION = 0.6;

    private record Kind(double meanPromptTokens, double meanOutputTokens) {}

    private final String label;

    @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
    private final List<Kind> kinds;

    Workload(String label, Kind... kinds) {
        this.label = label;
        this.kinds = List.of(kinds);
    }

    public Trace trace() {
        RandomGenerator random = new SplittableRandom(1);
        List<TraceRequest> requests = new ArrayList<>();
        for (int index = 0; index < REQUESTS; index++) {
            Kind kind = kinds.get(random.nextInt(kinds.size()));
            requests.add(
                    new TraceRequest(0, draw(kind.meanPromptTokens(), random), draw(kind.meanOutputTokens(), random)));
        }
        return new Trace("the built-in " + label + " workload", requests, false);
    }

    private static int draw(double mean, RandomGenerator random) {
        return (int) Math.ceil(mean * Math.exp(random.nextGaussian(-LOG_DEVIATION * LOG_DEVIATION / 2, LOG_DEVIATION)));
    }

    @Override
    public String toString() {
        return label;
    }
}
