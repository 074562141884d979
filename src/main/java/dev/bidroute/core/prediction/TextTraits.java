package dev.bidroute.core.prediction;

import dev.bidroute.core.prefix.Prefix;
import java.util.ArrayList;
import java.util.List;

/**
 * Cheap signs, in what a user last wrote, of how long the answer will be. They are hashes, and assume no language: the
 * model finds out for itself that "300 words" or an opening "Write" means a long one.
 */
public final class TextTraits {
    /** Instructions come at the start or at the end, so the middle of a long text is not read. */
    public static final int EDGE_CHARACTERS = 400;

    private static final int MAX_QUANTITIES = 3;
    private static final int MAX_WORD_CHARACTERS = 8;

    private enum Kind {
        LENGTH,
        LAST_CHARACTER,
        OPENING,
        QUANTITY
    }

    private final List<Long> traits = new ArrayList<>();
    private int words;
    private int quantities;
    private long opening;

    /** The number just before the current word, or 0. */
    private long number;

    private TextTraits() {}

    public static List<Long> of(CharSequence text) {
        return of(text, text.length());
    }

    /** From a text that may have had its middle cut out. */
    public static List<Long> of(CharSequence text, int wholeLength) {
        TextTraits reader = new TextTraits();
        int length = text.length();
        reader.add(Kind.LENGTH, doublings(wholeLength));
        reader.add(Kind.LAST_CHARACTER, length == 0 ? 0 : text.charAt(length - 1));
        reader.read(text, 0, Math.min(length, EDGE_CHARACTERS));
        reader.read(text, Math.max(EDGE_CHARACTERS, length - EDGE_CHARACTERS), length);
        return reader.traits;
    }

    private void read(CharSequence text, int from, int to) {
        int start = from;
        for (int at = from; at <= to; at++) {
            if (at == to || !Character.isLetterOrDigit(text.charAt(at))) {
                if (at > start) {
                    onWord(text, start, Math.min(at, start + MAX_WORD_CHARACTERS));
                }
                start = at + 1;
            }
        }
    }

    private void onWord(CharSequence text, int from, int to) {
        long hash = 0;
        long value = 0;
        for (int at = from; at < to; at++) {
            int digit = Character.digit(text.charAt(at), 10);
            hash = hash * 31 + Character.toLowerCase(text.charAt(at));
            value = digit < 0 || value < 0 ? -1 : 10 * value + digit;
        }
        if (words++ < 2) {
            opening = Prefix.mix(opening, hash);
            add(Kind.OPENING, opening);
        }
        if (number > 0 && value < 0 && quantities++ < MAX_QUANTITIES) {
            add(Kind.QUANTITY, Prefix.mix(hash, doublings(number) / 2));
        }
        number = value;
    }

    private static int doublings(long count) {
        return Long.SIZE - Long.numberOfLeadingZeros(count);
    }

    private void add(Kind kind, long value) {
        traits.add(Prefix.mix(kind.name().hashCode(), value));
    }
}
