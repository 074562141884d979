package dev.bidroute.core.prefix;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.LongPredicate;

/**
 * The prompt blocks that one worker is believed to hold. As in vLLM, blocks in use are pinned, and the rest are evicted
 * least recently used first, a prompt's tail before its head. So what is held of any prompt is always a prefix of it.
 */
public final class PrefixIndex {
    private static final class Block {
        final int tokens;
        int pins;
        boolean pooled;

        Block(int tokens) {
            this.tokens = tokens;
        }
    }

    private final Map<Long, Block> pinned = new HashMap<>();
    private final Map<Long, Block> idle = new LinkedHashMap<>();
    private long idleTokens;
    private long pooledTokens;

    /** How much of a prompt need not be computed. */
    public int cachedTokens(Prefix prefix) {
        return leadingTokens(prefix, hash -> pinned.containsKey(hash) || idle.containsKey(hash));
    }

    /** How much of a prompt running requests hold already, and so takes no more KV cache. */
    public int pinnedTokens(Prefix prefix) {
        return leadingTokens(prefix, pinned::containsKey);
    }

    /** How much of a prompt is counted in {@link #pooledTokens()} already. */
    public int pooledTokens(Prefix prefix) {
        return leadingTokens(prefix, hash -> pinned.containsKey(hash) && pinned.get(hash).pooled);
    }

    /** Blocks that requests have shared. They outlive the one that brought them, so they are counted apart from any. */
    public long pooledTokens() {
        return pooledTokens;
    }

    private static int leadingTokens(Prefix prefix, LongPredicate held) {
        int atLeast = 0;
        int atMost = prefix.blocks();
        // Most workers hold none of a prompt, so the search starts at its head.
        for (int probe = 1; atLeast < atMost; probe = (atLeast + atMost + 1) / 2) {
            if (held.test(prefix.hash(probe - 1))) {
                atLeast = probe;
            } else {
                atMost = probe - 1;
            }
        }
        return atLeast * prefix.blockTokens();
    }

    public void pin(Prefix prefix) {
        for (int index = 0; index < prefix.blocks(); index++) {
            Block block = pinned.computeIfAbsent(prefix.hash(index), hash -> revive(hash, prefix.blockTokens()));
            if (++block.pins > 1 && !block.pooled) {
                block.pooled = true;
                pooledTokens += block.tokens;
            }
        }
    }

    private Block revive(long hash, int tokens) {
        Block before = idle.remove(hash);
        idleTokens -= before == null ? 0 : before.tokens;
        return new Block(tokens);
    }

    /** Blocks that nothing else pins stay cached if they were computed, and are forgotten if not. */
    public void unpin(Prefix prefix, boolean computed) {
        for (int index = prefix.blocks() - 1; index >= 0; index--) {
            Block block = requireNonNull(pinned.get(prefix.hash(index)));
            if (--block.pins == 0) {
                pinned.remove(prefix.hash(index));
                pooledTokens -= block.pooled ? block.tokens : 0;
                if (computed) {
                    idle.put(prefix.hash(index), block);
                    idleTokens += block.tokens;
                }
            }
        }
    }

    /** Evicts until the unpinned blocks fit in this much. */
    public void evictTo(long freeTokens) {
        for (Iterator<Block> oldest = idle.values().iterator(); idleTokens > freeTokens && oldest.hasNext(); ) {
            idleTokens -= oldest.next().tokens;
            oldest.remove();
        }
    }
}
