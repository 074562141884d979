package dev.bidroute.simulator.trace;

import dev.bidroute.crds.input.BadInputException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** A trace is gone through more than once, so one that comes down a pipe is put in a file first. */
final class Spool {
    /** Room for the most rows that a trace may have, at twice the length of Mooncake's. */
    static final long MAX_BYTES = 5_000_000_000L;

    private static final int BUFFER_BYTES = 1 << 16;

    private Spool() {}

    static boolean isNeededFor(Path source) {
        return Files.exists(source) && !Files.isRegularFile(source) && !Files.isDirectory(source);
    }

    static Trace read(Path pipe, long maxBytes) {
        try {
            Path copy = Files.createTempFile("piped", ".trace");
            // For an interrupt while the pipe is still being read.
            copy.toFile().deleteOnExit();
            try {
                fill(copy, pipe, maxBytes);
                Trace trace = TraceReader.read(copy);
                return new Trace(String.valueOf(pipe.getFileName()), trace.requests(), trace.timed());
            } catch (BadInputException e) {
                throw new BadInputException(
                        String.valueOf(e.getMessage()).replace(copy.toString(), pipe.toString()), e);
            } finally {
                Files.delete(copy);
            }
        } catch (IOException e) {
            throw new BadInputException(pipe + ": cannot be copied to a temporary file: " + e.getMessage(), e);
        }
    }

    private static void fill(Path copy, Path pipe, long maxBytes) throws IOException {
        try (InputStream in = Files.newInputStream(pipe);
                OutputStream out = Files.newOutputStream(copy)) {
            byte[] buffer = new byte[BUFFER_BYTES];
            long bytes = 0;
            for (int length = in.read(buffer); length >= 0; length = in.read(buffer)) {
                bytes += length;
                if (bytes > maxBytes) {
                    throw new BadInputException(String.format(
                            Locale.ROOT,
                            "%s: a piped trace may have %,d bytes; cut it with head, or save it as a file",
                            pipe,
                            maxBytes));
                }
                out.write(buffer, 0, length);
            }
        }
    }
}
