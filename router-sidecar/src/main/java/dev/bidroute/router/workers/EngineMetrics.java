package dev.bidroute.router.workers;

import java.util.OptionalLong;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What a worker's {@code /metrics} say of it. */
record EngineMetrics(OptionalLong kvCacheTokens) {
    private static final Pattern CACHE_CONFIG = Pattern.compile("^vllm:cache_config_info\\{.*", Pattern.MULTILINE);

    /** Each data-parallel engine behind the port has a line, and a cache, of its own. */
    static EngineMetrics parse(String text) {
        long tokens = CACHE_CONFIG
                .matcher(text)
                .results()
                .mapToLong(line -> cacheTokens(line.group()))
                .sum();
        return new EngineMetrics(tokens > 0 ? OptionalLong.of(tokens) : OptionalLong.empty());
    }

    /** Blocks times their size is wrong for hybrid models, so it is only the fallback. */
    private static long cacheTokens(String line) {
        long stated = label(line, "kv_cache_size_tokens");
        return stated > 0 ? stated : label(line, "num_gpu_blocks") * label(line, "block_size");
    }

    private static long label(String line, String name) {
        Matcher label = Pattern.compile("[{,]" + name + "=\"([0-9]{1,9})\"").matcher(line);
        return label.find() ? Long.parseLong(label.group(1)) : 0;
    }
}
