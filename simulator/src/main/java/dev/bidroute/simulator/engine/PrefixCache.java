package dev.bidroute.simulator.engine;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.bidroute.core.prefix.Prefix;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * An engine's cache of whole prompt blocks. A block that several sequences use is held once. One that none uses counts
 * as free, and stays until its room is needed.
 *
 * <p>It is written apart from the router's index of the same blocks, so that the router can be wrong about it.
 */
final class PrefixCache {
    private final Map<Long, Integer> usersByBlock = new HashMap<>();
    /** Their sizes, least recently used first. */
    private final Map<Long, Integer> unusedBlocks = new LinkedHashMap<>();

    private long usedTokens;
    private long unusedTokens;

    long usedTokens() {
        return usedTokens;
    }

    /** How many of a prompt's leading blocks are here. */
    int cachedBlocks(Prefix prefix, int atMost) {
        int block = 0;
        while (block < atMost
                && (usersByBlock.containsKey(prefix.hash(block)) || unusedBlocks.containsKey(prefix.hash(block)))) {
            block++;
        }
        return block;
    }

    /** How much of a prompt other sequences are using. */
    long tokensInUse(Prefix prefix, int blocks) {
        return IntStream.range(0, blocks)
                        .filter(block -> usersByBlock.containsKey(prefix.hash(block)))
                        .count()
                * prefix.blockTokens();
    }

    void use(Prefix prefix, int block) {
        if (usersByBlock.merge(prefix.hash(block), 1, Integer::sum) == 1) {
            usedTokens += prefix.blockTokens();
            unusedTokens -= requireNonNullElse(unusedBlocks.remove(prefix.hash(block)), 0);
        }
    }

    /** The tail goes first, so it is also evicted first. */
    void release(Prefix prefix, int blocks) {
        for (int block = blocks - 1; block >= 0; block--) {
            if (usersByBlock.compute(
                            prefix.hash(block), (hash, users) -> users == null || users == 1 ? null : users - 1)
                    == null) {
                usedTokens -= prefix.blockTokens();
                unusedTokens += prefix.blockTokens();
                unusedBlocks.put(prefix.hash(block), prefix.blockTokens());
            }
        }
    }

    void evictTo(long freeTokens) {
        while (unusedTokens > Math.max(0, freeTokens)) {
            unusedTokens -= requireNonNull(
                    unusedBlocks.remove(unusedBlocks.keySet().iterator().next()));
        }
    }
}
