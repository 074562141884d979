package dev.bidroute.core.prediction;

import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.timing.Timing;
import dev.bidroute.core.timing.Work;
import java.util.List;

/**
 * What is known of a request when it arrives.
 *
 * @param promptTokens of each sequence
 * @param sequences batch slots that it takes: prompts times samples
 * @param outputLimitTokens the most that each sequence may generate, or {@link #NO_LIMIT}
 * @param streamed whether its progress will be seen, or only its end
 * @param outputHintTokens an outside prediction of the output's length, or {@link #NO_HINT}
 */
public record Request(
        int promptTokens,
        int sequences,
        int outputLimitTokens,
        boolean streamed,
        int outputHintTokens,
        Content content,
        String className) {
    /** Longer than any context window, and short enough that sums of steps cannot overflow. */
    public static final int NO_LIMIT = 1 << 24;

    public static final int NO_HINT = 0;

    /**
     * What its body shows, beyond sizes.
     *
     * @param model empty if it names none
     * @param traits hashes of whatever might tell how long its output will be
     * @param selfRouted whether the client has made its own arrangements for prefill
     */
    public record Content(String model, List<Long> traits, Prefix prefix, boolean selfRouted) {
        static final Content NONE = new Content("", List.of(), Prefix.NONE, false);
    }

    public Request {
        if (promptTokens < 0 || sequences < 1 || outputLimitTokens < 1 || outputHintTokens < 0) {
            throw new IllegalArgumentException("A request needs a sequence, room for a token, and no negative count");
        }
        outputLimitTokens = Math.min(outputLimitTokens, NO_LIMIT);
        outputHintTokens = Math.min(outputHintTokens, NO_LIMIT);
    }

    /** A request of which only the sizes are known. */
    public Request(int promptTokens, int sequences, int outputLimitTokens, boolean streamed, int outputHintTokens) {
        this(
                promptTokens,
                sequences,
                outputLimitTokens,
                streamed,
                outputHintTokens,
                Content.NONE,
                RequestClass.DEFAULT_NAME);
    }

    /** A streamed request for one sequence. */
    public static Request streamed(int promptTokens, int outputLimitTokens) {
        return new Request(promptTokens, 1, outputLimitTokens, true, NO_HINT);
    }

    public Request withHint(int outputTokens) {
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, outputTokens, content, className);
    }

    public Request with(Content other) {
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, outputHintTokens, other, className);
    }

    public Request withContent(List<Long> traits, Prefix prefix) {
        return with(new Content(model(), traits, prefix, content.selfRouted()));
    }

    public Request inClass(String name) {
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, outputHintTokens, content, name);
    }

    public String model() {
        return content.model();
    }

    public Prefix prefix() {
        return content.prefix();
    }

    /** Whether its prompt may be computed on another worker than its output. Engines do that for one sequence only. */
    public boolean splittable() {
        return sequences == 1 && outputLimitTokens > 1 && !content.selfRouted();
    }

    /** The tokens of its prompts that have to be computed, of which there is always one. */
    public long prefillTokens(int cachedTokens) {
        return Math.max(1, (long) sequences * (promptTokens - cachedTokens));
    }

    /**
     * What it takes over its whole life.
     *
     * @param cachedTokens of its prompt, which need not be computed
     * @param sharedTokens of those, which take no more KV cache either
     */
    public Work work(int outputTokens, int cachedTokens, int sharedTokens) {
        double slotSteps = (double) sequences * outputTokens;
        double meanContextTokens = promptTokens + (outputTokens + 1) / 2.0;
        return new Work(
                slotSteps,
                slotSteps * (meanContextTokens - sharedTokens),
                slotSteps * meanContextTokens,
                (double) prefillTokens(cachedTokens),
                sequences * Timing.attentionPairs(cachedTokens, promptTokens - cachedTokens));
    }
}
