package dev.bidroute.simulator.trace;

import java.util.Arrays;
import java.util.Collection;
import java.util.Locale;
import java.util.Optional;

/** The trace formats, told apart by their field names. */
enum TraceFormat {
    /** What a router records. Each row gives the size of its blocks. */
    BIDROUTE("arrived_seconds", 1, "prompt_tokens", "output_tokens", 0),
    AZURE("TIMESTAMP", 1, "ContextTokens", "GeneratedTokens", 0),
    VIDUR("arrived_at", 1, "num_prefill_tokens", "num_decode_tokens", 0),
    BURST_GPT("Timestamp", 1, "Request tokens", "Response tokens", 0),
    /** Has Mooncake's fields, but counts in seconds. Only its {@code chat_id} gives it away. */
    BAILIAN("timestamp", 1, "input_length", "output_length", 16),
    MOONCAKE("timestamp", 0.001, "input_length", "output_length", 512);

    static final String EXPECTED =
            "expected the fields prompt_tokens and output_tokens (Bidroute), ContextTokens and GeneratedTokens"
                    + " (Azure), num_prefill_tokens and"
                    + " num_decode_tokens (Vidur), Request tokens and Response tokens (BurstGPT), or input_length and"
                    + " output_length (Mooncake, Bailian)";

    final String timeField;
    final double secondsPerTimeUnit;
    final String promptField;
    final String outputField;
    /** Of the blocks in {@code hash_ids}, if the format has them. */
    final int blockTokens;

    TraceFormat(String timeField, double secondsPerTimeUnit, String promptField, String outputField, int blockTokens) {
        this.blockTokens = blockTokens;
        this.timeField = timeField;
        this.secondsPerTimeUnit = secondsPerTimeUnit;
        this.promptField = promptField;
        this.outputField = outputField;
    }

    /** A field's name without the case, spaces and underscores that differ from one export to the next. */
    static String key(String field) {
        return field.toLowerCase(Locale.ROOT).replaceAll("[\\s\\h_\\uFEFF-]", "");
    }

    static Optional<TraceFormat> recognise(Collection<String> keys) {
        return Arrays.stream(values())
                .filter(format -> keys.contains(key(format.promptField)) && keys.contains(key(format.outputField)))
                .filter(format -> format != BAILIAN || keys.contains(key("chat_id")))
                .findFirst();
    }
}
