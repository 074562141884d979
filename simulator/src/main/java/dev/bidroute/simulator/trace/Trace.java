package dev.bidroute.simulator.trace;

import dev.bidroute.crds.input.BadInputException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Requests to send, or to draw lengths from. Never empty.
 *
 * @param timed whether arrival times are given. If so they are in order, and start at 0.
 */
public record Trace(String name, List<TraceRequest> requests, boolean timed) {

    /** A run holds all of its requests in memory. */
    public static final int MAX_REQUESTS = 5_000_000;

    /** The requests that arrive within the first {@code durationSeconds}, at their own times. */
    public List<TraceRequest> asRecorded(double durationSeconds) {
        return requests.stream()
                .takeWhile(request -> request.arrivalSeconds() < durationSeconds)
                .toList();
    }

    /** The requests between two shares of their number, as a trace that starts at 0. */
    public Trace part(double fromShare, double toShare) {
        return new Trace(
                name,
                fromZero(requests.subList((int) (fromShare * requests.size()), (int) (toShare * requests.size()))),
                timed);
    }

    /** The run of this many requests that arrives in the shortest time. */
    public List<TraceRequest> busiest(int atMost) {
        int count = Math.min(atMost, requests.size());
        int from = IntStream.rangeClosed(0, requests.size() - count)
                .boxed()
                .min(Comparator.comparingDouble(
                        first -> requests.get(first + count - 1).arrivalSeconds()
                                - requests.get(first).arrivalSeconds()))
                .orElseThrow();
        return fromZero(requests.subList(from, from + count));
    }

    private static List<TraceRequest> fromZero(List<TraceRequest> run) {
        return run.stream()
                .map(request -> request.at(request.arrivalSeconds() - run.get(0).arrivalSeconds()))
                .toList();
    }

    /** Whether its requests say which prompt blocks they share. */
    public boolean hasPrefixes() {
        return requests.stream().anyMatch(request -> request.prefix().blocks() > 0);
    }

    /**
     * Poisson arrivals in phases of equal length, one for each rate, with lengths drawn from this trace. One with
     * prefixes is read in order from a random place, since draws would tear its conversations apart and repeat whole
     * prompts.
     */
    public List<TraceRequest> poisson(List<Double> requestsPerSecond, double durationSeconds, RandomGenerator random) {
        double phaseSeconds = durationSeconds / requestsPerSecond.size();
        double expected = requestsPerSecond.stream()
                .mapToDouble(rate -> rate * phaseSeconds)
                .sum();
        if (expected > MAX_REQUESTS) {
            throw new BadInputException(String.format(
                    Locale.ROOT,
                    "That is about %,.0f requests, and a run holds %,d; shorten --duration",
                    expected,
                    MAX_REQUESTS));
        }
        boolean inOrder = hasPrefixes();
        int start = inOrder ? random.nextInt(requests.size()) : 0;
        List<TraceRequest> arrivals = new ArrayList<>();
        for (int phase = 0; phase < requestsPerSecond.size(); phase++) {
            double rate = requestsPerSecond.get(phase);
            for (double at = phase * phaseSeconds + random.nextExponential() / rate;
                    at < (phase + 1) * phaseSeconds;
                    at += random.nextExponential() / rate) {
                int index = inOrder ? (start + arrivals.size()) % requests.size() : random.nextInt(requests.size());
                arrivals.add(requests.get(index).at(at));
            }
        }
        return arrivals;
    }
}
