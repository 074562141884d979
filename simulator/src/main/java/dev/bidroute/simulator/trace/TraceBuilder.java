package dev.bidroute.simulator.trace;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.request.Request;
import dev.bidroute.crds.input.BadInputException;
import java.math.BigDecimal;
import java.net.URLEncoder;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Turns a file's rows into a trace. */
final class TraceBuilder {
    private static final int NEWEST_VERSION = 1;
    private static final String HASH_IDS = TraceFormat.key("hash_ids");
    private static final Pattern BETWEEN_IDS = Pattern.compile("[\\[\\](){},;|\"'\\s]+");
    private static final Pattern WHOLE_ID = Pattern.compile("([-+]?[0-9]{1,18})(\\.0*)?");
    private static final Pattern CLASS_NAME = Pattern.compile("[-a-z0-9]{0,63}");
    /** Fit for a header. */
    private static final Pattern NAME = Pattern.compile("[ -~]{0,256}");

    private static final BigDecimal MAX_COUNT = BigDecimal.valueOf(Request.NO_LIMIT);

    private final Sheet sheet;
    private final TraceFormat format;
    private final boolean own;
    private final boolean timed;
    private final TimeColumn times;
    private final Map<String, NumberColumn> counts = new HashMap<>();
    private final Rows rows;
    private @Nullable BigDecimal firstSeconds;

    TraceBuilder(Sheet sheet, TraceFormat format) {
        this.sheet = sheet;
        this.format = format;
        this.own = format == TraceFormat.BIDROUTE;
        this.timed = sheet.keys().contains(TraceFormat.key(format.timeField));
        this.times = new TimeColumn(sheet, format);
        this.rows = new Rows(sheet.file(), Runtime.getRuntime().maxMemory());
    }

    Trace build() {
        sheet.forEach(this::add);
        if (rows.isEmpty()) {
            throw new BadInputException(sheet.file() + ": has no request with any output tokens");
        }
        return new Trace(String.valueOf(sheet.file().getFileName()), View.fromZero(rows.byTime()), timed);
    }

    private void add(Sheet.Row row) {
        if (ownCount("version", row, 1) > NEWEST_VERSION) {
            throw sheet.bad(row.line(), "was recorded by a newer release of Bidroute; use that one");
        }
        int promptTokens = count(format.promptField, row);
        int outputTokens = count(format.outputField, row);
        TraceRequest request = new TraceRequest(
                timed ? secondsIn(row) : 0,
                Math.max(1, promptTokens),
                outputTokens,
                prefixIn(row, promptTokens),
                tagsIn(row));
        // BurstGPT logs a failed request with no response tokens. It is no work for an engine in any format.
        int copies = outputTokens == 0 ? 0 : ownCount("sequences", row, 1);
        Rows.checkCount(sheet.file(), (long) rows.size() + copies);
        for (int copy = 0; copy < copies; copy++) {
            rows.add(request);
        }
    }

    private double secondsIn(Sheet.Row row) {
        BigDecimal seconds = times.secondsIn(row);
        firstSeconds = requireNonNullElse(firstSeconds, seconds);
        return seconds.subtract(firstSeconds).doubleValue();
    }

    private Tags tagsIn(Sheet.Row row) {
        String className = own ? row.cell("class").strip().toLowerCase(Locale.ROOT) : "";
        if (!className.isEmpty() && !CLASS_NAME.matcher(className).matches()) {
            throw sheet.bad(row.line(), "class must be a name of letters, digits and hyphens");
        }
        return new Tags(
                className.isEmpty() ? RequestClass.DEFAULT_NAME : className, name("tenant", row), name("model", row));
    }

    private String name(String field, Sheet.Row row) {
        String name = row.cell(field).strip();
        // A name is only ever compared, so what a header could not carry is spelt out.
        return name.isEmpty() || NAME.matcher(name).matches() ? name : URLEncoder.encode(name, UTF_8);
    }

    /** The last id of a row is for a block that is not whole, which no cache keeps. */
    private Prefix prefixIn(Sheet.Row row, int promptTokens) {
        String ids = row.cell(HASH_IDS);
        int blockTokens = ids.isEmpty() ? 0 : ownCount("block_tokens", row, format.blockTokens);
        return blockTokens == 0
                ? Prefix.NONE
                : Prefix.of(
                        BETWEEN_IDS
                                .splitAsStream(ids)
                                .filter(id -> !id.isEmpty())
                                .limit(promptTokens / blockTokens)
                                .mapToLong(TraceBuilder::idOf)
                                .toArray(),
                        blockTokens);
    }

    /** Ids are only ever compared, so any text will do for one. */
    private static long idOf(String text) {
        Matcher whole = WHOLE_ID.matcher(text);
        return whole.matches()
                ? Long.parseLong(whole.group(1))
                : text.chars().asLongStream().reduce(0, Prefix::mix);
    }

    private NumberColumn column(String name) {
        return counts.computeIfAbsent(name, unseen -> new NumberColumn(sheet, name, true));
    }

    /** Of a field that only a router's own recording has, and need not. */
    private int ownCount(String name, Sheet.Row row, int fallback) {
        return own && !column(name).textIn(row).isEmpty() ? count(name, row) : fallback;
    }

    private int count(String name, Sheet.Row row) {
        NumberColumn column = column(name);
        String text = column.requiredIn(row);
        BigDecimal count = column.parse(text, row.line());
        if (count == null || count.signum() < 0 || count.compareTo(MAX_COUNT) > 0 || count.doubleValue() % 1 != 0) {
            throw column.bad(row.line(), text, "write a whole number from 0 to " + Request.NO_LIMIT);
        }
        return count.intValue();
    }
}
