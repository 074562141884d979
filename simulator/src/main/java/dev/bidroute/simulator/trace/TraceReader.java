package dev.bidroute.simulator.trace;

import com.fasterxml.jackson.core.JsonProcessingException;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.input.TextFile;
import java.io.BufferedReader;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Reads a trace from CSV or JSON. Syntax and format are recognised from the content, never from the name. */
public final class TraceReader {
    /** How far down a header may be, under titles and blank lines. */
    private static final int MAX_PREAMBLE_LINES = 20;

    private static final int MAX_PREAMBLE_CHARACTERS = 1 << 19;
    private static final List<Character> SEPARATORS = List.of(',', ';', '\t', '|');
    /** The least that a row takes. A smaller file than the limit of these need not be counted. */
    private static final int MIN_ROW_BYTES = 4;

    /** Reads the lines that follow some. */
    interface Reading {
        void from(BufferedReader text) throws IOException;
    }

    private TraceReader() {}

    public static Trace read(Path file) {
        if (Spool.isNeededFor(file)) {
            return Spool.read(file, Spool.MAX_BYTES);
        }
        Sheet sheet = sheetIn(file);
        TraceFormat format = TraceFormat.recognise(sheet.keys()).orElseThrow(() -> notATrace(file));
        if (file.toFile().length() > (long) MIN_ROW_BYTES * Rows.MAX_ROWS) {
            Rows.checkCount(file, sheet.countRowsByLines());
        }
        return new TraceBuilder(sheet, format).build();
    }

    private static Sheet sheetIn(Path file) {
        return TextFile.read(file, text -> {
            char[] start = new char[MAX_PREAMBLE_CHARACTERS];
            List<String> lines = new String(start, 0, Math.max(0, text.read(start)))
                    .lines()
                    .limit(MAX_PREAMBLE_LINES)
                    .toList();
            for (int index = 0; index < lines.size(); index++) {
                String line = lines.get(index).strip();
                if (line.matches("\\{.*|\\[\\s*(\\{.*)?")) {
                    return JsonSheet.under(file, index, line.endsWith("}"));
                }
                for (char separator : SEPARATORS) {
                    Sheet sheet = CsvSheet.under(file, lines.get(index), index + 1, separator);
                    if (TraceFormat.recognise(sheet.keys()).isPresent()) {
                        return sheet;
                    }
                }
            }
            throw notATrace(file);
        });
    }

    /** Those that are not blank, up to just past the limit on rows. */
    static long countLines(Path file, int skippedLines) {
        return TextFile.read(
                file,
                text -> text.lines()
                        .skip(skippedLines)
                        .filter(line -> !line.isBlank())
                        .limit(Rows.MAX_ROWS + 1L)
                        .count());
    }

    static void readFrom(Path file, int skippedLines, Reading reading) {
        TextFile.read(file, text -> {
            for (int skipped = 0; skipped < skippedLines; skipped++) {
                text.readLine();
            }
            try {
                reading.from(text);
            } catch (JsonProcessingException e) {
                String line = e.getLocation() == null
                        ? ""
                        : ":" + (skippedLines + e.getLocation().getLineNr());
                throw new BadInputException(
                        file + line + ": " + e.getOriginalMessage().replaceFirst(": enable `.*", ""), e);
            }
            return file;
        });
    }

    private static BadInputException notATrace(Path file) {
        return new BadInputException(file + ": not a trace in a known format; " + TraceFormat.EXPECTED);
    }
}
