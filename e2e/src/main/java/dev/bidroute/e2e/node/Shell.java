package dev.bidroute.e2e.node;

import java.io.IOException;
import java.util.concurrent.TimeUnit;

/** Runs a short command to its end. */
final class Shell {
    private static final long TIMEOUT_SECONDS = 120;

    private Shell() {}

    static void run(String... command) throws IOException, InterruptedException {
        if (!succeeds(command)) {
            throw new IOException("Failed: " + String.join(" ", command));
        }
    }

    static boolean succeeds(String... command) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(command)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        if (!process.waitFor(TIMEOUT_SECONDS, TimeUnit.SECONDS)) {
            process.destroyForcibly();
            return false;
        }
        return process.exitValue() == 0;
    }
}
