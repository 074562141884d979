package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonParser;
import dev.bidroute.core.prediction.TextTraits;
import dev.bidroute.core.prefix.Prefix;
import java.io.IOException;
import java.io.Writer;
import java.math.BigInteger;
import java.util.List;
import java.util.function.Supplier;
import java.util.stream.LongStream;

/**
 * Counts the bytes of a prompt's text as it is written here, and hashes each block of it. Only the two ends of the last
 * text are kept.
 */
final class PromptText extends Writer {
    static final int BLOCK_BYTES = 1024;

    /** About a million tokens. */
    private static final int MAX_BLOCKS = 4096;

    private static final long MULTIPLIER = 0x9E3779B97F4A7C15L;

    private static final long SQUARED = power(2);
    private static final long CUBED = power(3);
    private static final long TO_THE_FOURTH = power(4);
    /** One character in this many is looked at for the dialect. A prime, so that it keeps step with no layout. */
    private static final int SAMPLE_BYTES = 97;

    /** Prose has about one space in six characters. With under one in this many, it is not made of words. */
    private static final int WORDLESS_CHARACTERS = 20;

    private final LongStream.Builder blockIds = LongStream.builder();
    private final StringBuilder ends = new StringBuilder();
    private int lastTextCharacters;
    private long bytes;
    private long wideBytes;
    private long sampledLetters;
    private long sampledSpaces;
    private long sampled;
    private long blocks;
    private long hash;

    private static long power(int exponent) {
        return BigInteger.valueOf(MULTIPLIER).pow(exponent).longValue();
    }

    /** Adds the parser's current text. Bytes of UTF-8 track tokens across scripts better than characters do. */
    void add(JsonParser json) throws IOException {
        ends.setLength(0);
        lastTextCharacters = json.getText(this);
    }

    @Override
    public void write(char[] text, int from, int length) {
        int end = from + length;
        for (int at = from; at < end; ) {
            // This loop is most of the work on a long prompt, so it touches no field.
            long running = hash;
            int room = (int) ((blocks + 1) * BLOCK_BYTES - bytes);
            int start = at;
            int stop = Math.min(end, at + room);
            // Four steps of the loop below at once, of which only one multiplication waits for the one before.
            for (; at + 4 <= stop && (text[at] | text[at + 1] | text[at + 2] | text[at + 3]) < 0x80; at += 4) {
                running = running * TO_THE_FOURTH
                        + (text[at] * CUBED + text[at + 1] * SQUARED + text[at + 2] * MULTIPLIER + text[at + 3]);
            }
            for (; at < stop && text[at] < 0x80; at++) {
                running = running * MULTIPLIER + text[at];
            }
            hash = running;
            sample(text, start, at);
            count(at - start);
            if (at < end && text[at] >= 0x80) {
                wideBytes += utf8Bytes(text[at]);
                add(text[at], utf8Bytes(text[at++]));
            }
        }
        keepEnds(text, from, end);
    }

    private void sample(char[] text, int from, int end) {
        for (int at = from + Math.floorMod(-bytes, SAMPLE_BYTES); at < end; at += SAMPLE_BYTES) {
            sampled++;
            sampledLetters += Character.isLetter(text[at]) ? 1 : 0;
            sampledSpaces += text[at] == ' ' ? 1 : 0;
        }
    }

    private void keepEnds(char[] text, int from, int end) {
        int edge = TextTraits.EDGE_CHARACTERS;
        int head = Math.min(end - from, Math.max(0, edge - ends.length()));
        int tail = Math.min(end - from - head, edge);
        ends.append(text, from, head).append(text, end - tail, tail);
        if (ends.length() > 2 * edge) {
            ends.delete(edge, ends.length() - edge);
        }
    }

    /** Adds something that stands for this many bytes of text. */
    void add(long identity, int weightBytes) {
        hash = hash * MULTIPLIER + identity;
        count(weightBytes);
    }

    private void count(int addedBytes) {
        bytes += addedBytes;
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

    /** Puts off the work, since most texts are followed by another. */
    Supplier<List<Long>> lastTextTraits() {
        String kept = ends.toString();
        int characters = lastTextCharacters;
        return () -> TextTraits.of(kept, characters);
    }

    long bytes() {
        return bytes;
    }

    /** Tells prose from code, numbers, encoded data and other scripts, which take up to four times the tokens. */
    static String dialectOf(PromptText first, PromptText second) {
        if (3 * (first.wideBytes + second.wideBytes) > first.bytes + second.bytes) {
            return "wide";
        }
        long all = first.sampled + second.sampled + 1;
        long spaces = first.sampledSpaces + second.sampledSpaces;
        long symbols = all - spaces - first.sampledLetters - second.sampledLetters;
        return (WORDLESS_CHARACTERS * spaces < all ? "wordless" : "words") + Math.round(4.0 * symbols / (double) all);
    }

    /** Of all that has been added. */
    long hash() {
        return hash;
    }

    /** May be called once. */
    LongStream blockIds() {
        return blockIds.build();
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
}
