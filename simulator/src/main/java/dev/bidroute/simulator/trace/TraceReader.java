package dev.bidroute.simulator.trace;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import com.fasterxml.jackson.dataformat.csv.CsvMapper;
import com.fasterxml.jackson.dataformat.csv.CsvParser;
import com.fasterxml.jackson.dataformat.csv.CsvSchema;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.input.TextFile;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Reads a trace from CSV or JSON Lines. Syntax and format are recognised from the content, never from the name. */
public final class TraceReader {

    /** How far down a header may be, under titles and blank lines. */
    private static final int MAX_PREAMBLE_LINES = 20;

    private static final int MAX_PREAMBLE_CHARACTERS = 1 << 20;
    private static final List<Character> SEPARATORS = List.of(',', ';', '\t', '|');
    private static final ObjectMapper JSON = new ObjectMapper();

    private TraceReader() {}

    public static Trace read(Path file) {
        return TextFile.read(file, text -> {
            try {
                return read(file, text);
            } catch (JsonProcessingException e) {
                String line =
                        e.getLocation() == null ? "" : ":" + e.getLocation().getLineNr();
                throw new BadInputException(
                        file + line + ": " + e.getOriginalMessage().replaceFirst(": enable `.*", ""), e);
            }
        });
    }

    private static Trace read(Path file, BufferedReader text) throws IOException {
        List<String> preamble = peekLines(text);
        String first = preamble.stream()
                .map(String::strip)
                .filter(line -> !line.isEmpty())
                .findFirst()
                .orElse("");
        if (first.startsWith("{") || first.startsWith("[")) {
            return readJson(file, text, 0);
        }
        for (int index = 0; index < preamble.size(); index++) {
            if (preamble.get(index).startsWith("{")) {
                return readJson(file, text, index);
            }
            for (char separator : SEPARATORS) {
                List<String> keys = headerKeys(preamble.get(index), separator);
                Optional<TraceFormat> format = TraceFormat.recognise(keys);
                if (format.isPresent()) {
                    return readCsv(text, separator, index + 1, keys, new TraceBuilder(file, format.get(), keys));
                }
            }
        }
        throw notATrace(file);
    }

    private static List<String> peekLines(BufferedReader text) throws IOException {
        text.mark(MAX_PREAMBLE_CHARACTERS);
        char[] start = new char[MAX_PREAMBLE_CHARACTERS / 2];
        int length = Math.max(0, text.read(start));
        text.reset();
        return new String(start, 0, length).lines().limit(MAX_PREAMBLE_LINES).toList();
    }

    private static List<String> headerKeys(String line, char separator) throws IOException {
        try (MappingIterator<List<String>> rows = csv(separator).readValues(line)) {
            return rows.hasNextValue()
                    ? rows.nextValue().stream().map(TraceFormat::key).toList()
                    : List.of();
        } catch (JsonProcessingException notCsvWithThisSeparator) {
            return List.of();
        }
    }

    private static ObjectReader csv(char separator) {
        return new CsvMapper()
                .readerForListOf(String.class)
                .with(CsvParser.Feature.WRAP_AS_ARRAY)
                .with(CsvSchema.emptySchema().withColumnSeparator(separator));
    }

    private static Trace readCsv(
            BufferedReader text, char separator, int headerLine, List<String> keys, TraceBuilder trace)
            throws IOException {
        skip(text, headerLine);
        try (MappingIterator<List<String>> rows = csv(separator).readValues(text)) {
            while (rows.hasNextValue()) {
                int line = headerLine + rows.getCurrentLocation().getLineNr();
                List<String> cells = rows.nextValue();
                if (!cells.stream().skip(keys.size()).allMatch(String::isBlank)) {
                    throw trace.bad(line, "has more fields than the header; write numbers with no comma in them");
                }
                if (!cells.stream().allMatch(String::isBlank)) {
                    Map<String, String> row = new HashMap<>();
                    for (int column = 0; column < Math.min(keys.size(), cells.size()); column++) {
                        row.putIfAbsent(keys.get(column), cells.get(column));
                    }
                    trace.add(line, row);
                }
            }
        }
        return trace.build();
    }

    private static Trace readJson(Path file, BufferedReader text, int titleLines) throws IOException {
        skip(text, titleLines);
        TraceBuilder trace = null;
        try (MappingIterator<JsonNode> objects = JSON.readerFor(JsonNode.class).readValues(text)) {
            while (objects.hasNextValue()) {
                int line = titleLines + objects.getCurrentLocation().getLineNr();
                Map<String, String> row = new HashMap<>();
                objects.nextValue()
                        .forEachEntry((name, value) -> row.put(
                                TraceFormat.key(name),
                                value.isNull() ? "" : value.isArray() ? value.toString() : value.asText()));
                if (trace == null) {
                    trace = new TraceBuilder(
                            file, TraceFormat.recognise(row.keySet()).orElseThrow(() -> notATrace(file)), row.keySet());
                }
                trace.add(line, row);
            }
        }
        if (trace == null) {
            throw notATrace(file);
        }
        return trace.build();
    }

    private static void skip(BufferedReader text, int lines) throws IOException {
        for (int skipped = 0; skipped < lines; skipped++) {
            text.readLine();
        }
    }

    private static BadInputException notATrace(Path file) {
        return new BadInputException(file + ": not a trace in a known format; " + TraceFormat.EXPECTED);
    }
}
