package dev.bidroute.router.protocol;

import io.vertx.core.buffer.Buffer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Finds the usage in an unstreamed reply. Engines put it near the end, so only the end is kept. */
final class WholeReplyReader implements ReplyReader {
    private static final int TAIL_BYTES = 4096;
    /** Generated text cannot match, as its quotes are escaped. */
    private static final Pattern OUTPUT_TOKENS =
            Pattern.compile("\"(?:completion|output)_tokens\"\\s*:\\s*([0-9]{1,9})");

    private static final Pattern PROMPT_TOKENS = Pattern.compile("\"(?:prompt|input)_tokens\"\\s*:\\s*([0-9]{1,9})");

    private final int sequences;
    private String tail = "";
    private int tokens;
    private int promptTokens;

    WholeReplyReader(int sequences) {
        this.sequences = sequences;
    }

    @Override
    public void read(Buffer part) {
        String joined = tail + part.getString(Math.max(0, part.length() - TAIL_BYTES), part.length(), "ISO-8859-1");
        tail = joined.substring(Math.max(0, joined.length() - TAIL_BYTES));
    }

    @Override
    public void end() {
        tokens = find(OUTPUT_TOKENS) / sequences;
        promptTokens = find(PROMPT_TOKENS);
    }

    private int find(Pattern count) {
        Matcher usage = count.matcher(tail);
        return usage.find() ? Integer.parseInt(usage.group(1)) : 0;
    }

    @Override
    public int tokens() {
        return tokens;
    }

    @Override
    public long promptTokens() {
        return promptTokens;
    }
}
