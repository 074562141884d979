package dev.bidroute.router.protocol;

import java.util.Arrays;

/** Learns how many tokens a byte of prompt makes, from the usage that workers report. Any thread may use it. */
public final class TokenScale {
    private static final double FIRST_GUESS = 1.0 / RequestSizer.BYTES_PER_TOKEN;
    private static final int DIALECTS = 64;

    /** A prompt moves the scale by its share of this much, so that what a template adds to short ones counts little. */
    private static final double MEMORY_BYTES = 100_000;

    private static final double MAX_STEP = 0.2;

    /** A reply can count what the body does not show, such as a stored conversation. */
    private static final double MAX_SURPRISE = 2;

    private final double[] tokensPerByte = new double[DIALECTS];

    public TokenScale() {
        Arrays.fill(tokensPerByte, FIRST_GUESS);
    }

    public synchronized double tokensPerByte(Sizing sizing) {
        return sizing.dialect().isEmpty() ? FIRST_GUESS : tokensPerByte[slot(sizing)];
    }

    public synchronized void observe(Sizing sizing, long promptTokens) {
        if (sizing.dialect().isPresent() && promptTokens > 0 && sizing.promptBytes() > 0) {
            double believed = tokensPerByte(sizing);
            double seen = Math.max(
                    believed / MAX_SURPRISE,
                    Math.min(Math.min(1, believed * MAX_SURPRISE), (double) promptTokens / sizing.promptBytes()));
            tokensPerByte[slot(sizing)] += Math.min(MAX_STEP, sizing.promptBytes() / MEMORY_BYTES) * (seen - believed);
        }
    }

    private static int slot(Sizing sizing) {
        return Math.floorMod(sizing.dialect().getAsInt(), DIALECTS);
    }
}
