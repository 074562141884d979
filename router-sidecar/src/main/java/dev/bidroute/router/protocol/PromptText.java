package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonParser;
import dev.bidroute.core.prefix.Prefix;
import java.io.IOException;
import java.util.stream.LongStream;

/** Counts the bytes of a prompt's text as it goes by, and hashes each block of it. None of it is kept. */
final class PromptText {
    static final int BLOCK_BYTES = 1024;

    /** About a million tokens. */
    private static final int MAX_BLOCKS = 4096;

    private static final long MULTIPLIER = 0x9E3779B97F4A7C15L;

    private final LongStream.Builder blockIds = LongStream.builder();
    private long bytes;
    private long wideBytes;
    private long blocks;
    private long hash;

    /** Adds the parser's current text. Bytes of UTF-8 track tokens across scripts better than characters do. */
    void add(JsonParser json) throws IOException {
        char[] text = json.getTextCharacters();
        for (int at = json.getTextOffset(), end = at + json.getTextLength(); at < end; at++) {
            int width = utf8Bytes(text[at]);
            wideBytes += width > 1 ? width : 0;
            add(text[at], width);
        }
    }

    /** Adds something that stands for this many bytes of text. */
    void add(long identity, int weightBytes) {
        hash = (hash + identity) * MULTIPLIER;
        bytes += weightBytes;
        while (bytes >= (blocks + 1) * BLOCK_BYTES) {
            hash = Prefix.mix(hash, blocks);
            if (blocks++ < MAX_BLOCKS) {
                blockIds.add(hash);
            }
        }
    }

    static int utf8Bytes(char character) {
        return character < 0x80 ? 1 : character < 0x800 || Character.isSurrogate(character) ? 2 : 3;
    }

    long bytes() {
        return bytes;
    }

    /** Of characters outside ASCII. */
    long wideBytes() {
        return wideBytes;
    }

    /** Of all that has been added. */
    long hash() {
        return hash;
    }

    /** May be called once. */
    LongStream blockIds() {
        return blockIds.build();
    }
}
