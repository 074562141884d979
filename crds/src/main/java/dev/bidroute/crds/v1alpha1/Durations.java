package dev.bidroute.crds.v1alpha1;

import static java.util.Objects.requireNonNull;

import java.util.Map;
import java.util.regex.Pattern;

/** Durations as Kubernetes writes them: {@code 980ms}, {@code 1.5s}, {@code 1h30m}. */
public final class Durations {

    static final String FORM = "^([0-9]{1,8}([.][0-9]+)?(ms|s|m|h))+$";

    private static final Pattern WHOLE = Pattern.compile(FORM);
    private static final Pattern PART = Pattern.compile("([0-9.]+)([a-z]+)");
    private static final Map<String, Integer> UNIT_MILLIS = Map.of("ms", 1, "s", 1000, "m", 60_000, "h", 3_600_000);

    private Durations() {}

    /** Whether the text is a duration from 1 ms to 24 h. */
    public static boolean isValid(String text) {
        return WHOLE.matcher(text).matches() && seconds(text) >= 0.001 && seconds(text) <= 24 * 3600;
    }

    /** The length of a valid duration. */
    public static double seconds(String text) {
        double millis = PART.matcher(text)
                .results()
                .mapToDouble(part -> Double.parseDouble(part.group(1)) * requireNonNull(UNIT_MILLIS.get(part.group(2))))
                .sum();
        return millis / 1000;
    }
}
