package dev.bidroute.simulator.trace;

import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.request.Request;
import dev.bidroute.crds.input.BadInputException;
import java.math.BigDecimal;
import java.nio.file.Path;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeParseException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Turns a file's rows into a trace, whichever syntax they came in. */
final class TraceBuilder {

    private static final Pattern NUMBER = Pattern.compile("[-+]?[0-9]+(\\.[0-9]*)?([eE][-+]?[0-9]{1,2})?");
    private static final Pattern HAS_OFFSET = Pattern.compile("T.*([Zz]|[-+][0-9:]+)$");
    /** 1.000 is one to a program and a thousand to a spreadsheet in much of Europe. */
    private static final Pattern COUNT =
            Pattern.compile("\\+?([0-9]{1,8}(\\.0{1,2})?|[0-9](\\.[0-9]+)?[eE]\\+?[0-9]{1,2})");

    private static final int NEWEST_VERSION = 1;
    private static final String HASH_IDS = TraceFormat.key("hash_ids");

    private final Path file;
    private final TraceFormat format;
    private final boolean timed;
    private final Map<String, String> keys = new HashMap<>();
    private final List<TraceRequest> requests = new ArrayList<>();
    /** Times are kept relative to the first row's, because a double cannot hold an epoch time to the nanosecond. */
    private @Nullable BigDecimal firstTime;

    TraceBuilder(Path file, TraceFormat format, Collection<String> presentKeys) {
        this.file = file;
        this.format = format;
        this.timed = presentKeys.contains(TraceFormat.key(format.timeField));
    }

    /** Adds a row, whose fields are named by {@link TraceFormat#key}. */
    void add(int line, Map<String, String> row) {
        int promptTokens = count(line, format.promptField, row);
        int outputTokens = count(line, format.outputField, row);
        double arrivalSeconds = timed ? seconds(line, field(line, format.timeField, row)) : 0;
        boolean own = format == TraceFormat.BIDROUTE;
        if (own && optionalCount(line, "version", row, 1) > NEWEST_VERSION) {
            throw bad(line, "was recorded by a newer release of Bidroute; use that one");
        }
        String className = own ? row.getOrDefault("class", "").strip().toLowerCase(Locale.ROOT) : "";
        if (!className.matches("[-a-z0-9]{0,63}")) {
            throw bad(line, "class must be a name of letters, digits and hyphens");
        }
        // BurstGPT logs a failed request with no response tokens. It is no work for an engine in any format.
        if (outputTokens > 0) {
            TraceRequest request = new TraceRequest(
                    arrivalSeconds,
                    Math.max(1, promptTokens),
                    outputTokens,
                    prefix(line, row, promptTokens),
                    new Tags(
                            className.isEmpty() ? RequestClass.DEFAULT_NAME : className.intern(),
                            name(line, "tenant", row),
                            name(line, "model", row)));
            requests.addAll(Collections.nCopies(
                    own ? Math.min(Trace.MAX_REQUESTS, optionalCount(line, "sequences", row, 1)) : 1, request));
        }
        if (requests.size() > Trace.MAX_REQUESTS) {
            throw bad(line, "a trace may have " + Trace.MAX_REQUESTS + " requests; cut it, for example with head");
        }
    }

    /** It has to be fit for a header. */
    private String name(int line, String field, Map<String, String> row) {
        String name = row.getOrDefault(field, "").strip();
        if (!name.matches("[ -~]{0,256}")) {
            throw bad(line, field + " must be at most 256 printable ASCII characters");
        }
        return name.intern();
    }

    /** The last id of a row is for a block that is not whole, which no cache keeps. */
    private Prefix prefix(int line, Map<String, String> row, int promptTokens) {
        String ids = row.getOrDefault(HASH_IDS, "").replaceAll("[\\[\\],]", " ").strip();
        int blockTokens =
                format == TraceFormat.BIDROUTE ? optionalCount(line, "block_tokens", row, 0) : format.blockTokens;
        if (ids.isEmpty() || blockTokens == 0) {
            return Prefix.NONE;
        }
        try {
            return Prefix.of(
                    Arrays.stream(ids.split(" +"))
                            .limit(promptTokens / blockTokens)
                            .mapToLong(Long::parseLong)
                            .toArray(),
                    blockTokens);
        } catch (NumberFormatException e) {
            throw bad(line, "hash_ids must be a list of whole numbers");
        }
    }

    Trace build() {
        if (requests.isEmpty()) {
            throw new BadInputException(file + ": has no request with any output tokens");
        }
        requests.sort(Comparator.comparingDouble(TraceRequest::arrivalSeconds));
        double startSeconds = requests.get(0).arrivalSeconds();
        requests.replaceAll(request -> request.at(request.arrivalSeconds() - startSeconds));
        return new Trace(String.valueOf(file.getFileName()), List.copyOf(requests), timed);
    }

    private String field(int line, String name, Map<String, String> row) {
        String text = row.getOrDefault(keys.computeIfAbsent(name, TraceFormat::key), "")
                .replace('\u00A0', ' ')
                .strip();
        if (text.isEmpty()) {
            throw bad(line, name + " is missing; fill it in or remove the row");
        }
        return text;
    }

    private int optionalCount(int line, String name, Map<String, String> row, int fallback) {
        return row.containsKey(keys.computeIfAbsent(name, TraceFormat::key)) ? count(line, name, row) : fallback;
    }

    private int count(int line, String name, Map<String, String> row) {
        String text = field(line, name, row);
        if (!COUNT.matcher(text).matches()
                || Double.parseDouble(text) > Request.NO_LIMIT
                || Double.parseDouble(text) % 1 != 0) {
            throw bad(
                    line,
                    name + " is \"" + text + "\"; write a whole number from 0 to " + Request.NO_LIMIT
                            + ", with no separators");
        }
        return (int) Double.parseDouble(text);
    }

    private double seconds(int line, String text) {
        BigDecimal time = NUMBER.matcher(text).matches()
                ? new BigDecimal(text).multiply(BigDecimal.valueOf(format.secondsPerTimeUnit))
                : epochSeconds(line, text);
        if (firstTime == null) {
            firstTime = time;
        }
        return time.subtract(firstTime).doubleValue();
    }

    private BigDecimal epochSeconds(int line, String text) {
        try {
            String iso = text.replace(' ', 'T');
            OffsetDateTime time = HAS_OFFSET.matcher(iso).find()
                    ? OffsetDateTime.parse(iso)
                    : LocalDateTime.parse(iso).atOffset(ZoneOffset.UTC);
            return BigDecimal.valueOf(time.toEpochSecond()).add(BigDecimal.valueOf(time.getNano(), 9));
        } catch (DateTimeParseException e) {
            throw bad(
                    line,
                    format.timeField + " is \"" + text
                            + "\"; write a number such as 12.5, or a time such as 2024-05-10 13:00:12.5");
        }
    }

    BadInputException bad(int line, String problem) {
        return new BadInputException(file + ":" + line + ": " + problem);
    }
}
