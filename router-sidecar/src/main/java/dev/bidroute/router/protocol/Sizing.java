package dev.bidroute.router.protocol;

import dev.bidroute.core.prediction.Request;
import java.util.OptionalInt;
import java.util.Set;

/**
 * What a request's body shows.
 *
 * @param promptBytes of all its prompts; a token id or an image counts as the text that it is worth
 * @param dialect alike requests take alike numbers of tokens for each byte. Empty unless the prompt is all text.
 */
public record Sizing(
        long promptBytes,
        int prompts,
        int sequences,
        int outputLimitTokens,
        boolean streamed,
        OptionalInt dialect,
        Request.Content content,
        Set<String> routingFields,
        Layout layout) {
    public Request toCore(double tokensPerByte) {
        int promptTokens = (int) Math.min(Request.NO_LIMIT, Math.ceil(promptBytes * tokensPerByte / prompts));
        return new Request(promptTokens, sequences, outputLimitTokens, streamed, Request.NO_HINT)
                .with(content)
                .withContent(content.traits(), content.prefix().withBlockTokens((int)
                        Math.max(1, PromptText.BLOCK_BYTES * tokensPerByte)));
    }
}
