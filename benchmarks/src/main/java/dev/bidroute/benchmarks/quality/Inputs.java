package dev.bidroute.benchmarks.quality;

import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceReader;
import java.nio.file.Path;
import picocli.CommandLine.Option;

/** The options that the simulated benchmarks share. */
final class Inputs {
    @Option(
            names = "--data",
            paramLabel = "DIR",
            required = true,
            description = "Holds the public traces that docs/benchmarks.md names.")
    Path directory;

    @Option(names = "--seeds", paramLabel = "N", description = "Default: 10.")
    int seeds = 10;

    Trace conversations() {
        return TraceReader.read(directory.resolve("AzureLLMInferenceTrace_conv.csv"));
    }

    Trace code() {
        return TraceReader.read(directory.resolve("AzureLLMInferenceTrace_code.csv"));
    }

    Trace mooncake() {
        return TraceReader.read(directory.resolve("mooncake_conversation_trace.jsonl"));
    }
}
