package dev.bidroute.simulator.cli;

import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceReader;
import dev.bidroute.simulator.trace.Workload;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Where a command's requests come from. */
final class TraceOptions {

    @Option(
            names = "--trace",
            paramLabel = "FILE",
            description = "A router's recording, or an Azure, Vidur, Mooncake, BurstGPT or Bailian trace.")
    private @Nullable Path file;

    @Option(
            names = "--workload",
            paramLabel = "NAME",
            description = "Built-in traffic in place of a trace: chat (the default), documents, agents, summaries,"
                    + " reasoning, or prompt:output of 1:4 or 4:1.")
    private @Nullable Workload workload;

    Trace load() {
        Main.require(file == null || workload == null, "Give --trace or --workload, not both");
        return file != null
                ? read(file)
                : Objects.requireNonNullElse(workload, Workload.CHAT).trace();
    }

    /** The reader goes through a file more than once, so what comes down a pipe is put in one first. */
    private static Trace read(Path source) {
        if (Files.isRegularFile(source) || Files.isDirectory(source) || !Files.exists(source)) {
            return TraceReader.read(source);
        }
        try (InputStream pipe = Files.newInputStream(source)) {
            Path copy = Files.createTempFile("piped", ".trace");
            copy.toFile().deleteOnExit();
            Files.copy(pipe, copy, StandardCopyOption.REPLACE_EXISTING);
            return TraceReader.read(copy);
        } catch (IOException e) {
            throw new BadInputException(source + ": " + e.getMessage(), e);
        }
    }
}
