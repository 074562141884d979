package dev.bidroute.router.protocol;

import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.prefix.Prefix;
import java.util.List;
import java.util.OptionalInt;

/**
 * What a request's body shows.
 *
 * @param promptBytes of all its prompts; a token id or an image counts as the text that it is worth
 * @param dialect alike requests take alike numbers of tokens for each byte. Empty unless the prompt is all text.
 * @param traits hashes of what might tell how long the output will be
 * @param blocks the whole blocks of its prompt
 */
public record Sizing(
        long promptBytes,
        int prompts,
        int sequences,
        int outputLimitTokens,
        boolean streamed,
        OptionalInt dialect,
        List<Long> traits,
        Prefix blocks) {
    public Request toCore(double tokensPerByte) {
        int promptTokens = (int) Math.min(Request.NO_LIMIT, Math.ceil(promptBytes * tokensPerByte / prompts));
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, Request.NO_HINT)
                .withContent(traits, blocks.withBlockTokens((int) Math.max(1, PromptText.BLOCK_BYTES * tokensPerByte)));
    }
}
