package dev.bidroute.core.prediction;

import dev.bidroute.core.ledger.Column;

/**
 * What is known of a request when it arrives.
 *
 * @param promptTokens of each sequence
 * @param sequences batch slots that it takes: prompts times samples
 * @param outputLimitTokens the most that each sequence may generate, or {@link #NO_LIMIT}
 * @param streamed whether its progress will be seen, or only its end
 * @param outputHintTokens an outside prediction of the output's length, or {@link #NO_HINT}
 */
public record Request(int promptTokens, int sequences, int outputLimitTokens, boolean streamed, int outputHintTokens) {

    /** Longer than any context window, and short enough that sums of steps cannot overflow. */
    public static final int NO_LIMIT = 1 << 24;

    public static final int NO_HINT = 0;

    public Request {
        if (promptTokens < 0 || sequences < 1 || outputLimitTokens < 1 || outputHintTokens < 0) {
            throw new IllegalArgumentException("A request needs a sequence, room for a token, and no negative count");
        }
        outputLimitTokens = Math.min(outputLimitTokens, NO_LIMIT);
    }

    /** A streamed request for one sequence. */
    public static Request streamed(int promptTokens, int outputLimitTokens) {
        return new Request(promptTokens, 1, outputLimitTokens, true, NO_HINT);
    }

    public Request withHint(int outputTokens) {
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, outputTokens);
    }

    /** What the request holds once it has generated some tokens, if it runs for this many more steps. */
    public Column column(int generatedTokens, int steps) {
        return new Column(sequences, sequences * ((long) promptTokens + generatedTokens), steps);
    }
}
