package dev.bidroute.simulator.results;

/**
 * What became of one request. Latencies count from when it was due to be sent.
 *
 * @param endToEndSeconds until its last token, or until it was refused
 */
public record Measurement(
        double arrivalSeconds, boolean completed, double firstTokenSeconds, double endToEndSeconds, int outputTokens) {

    public static Measurement rejected(double arrivalSeconds, double afterSeconds) {
        return new Measurement(arrivalSeconds, false, afterSeconds, afterSeconds, 0);
    }

    public double endSeconds() {
        return arrivalSeconds + endToEndSeconds;
    }
}
