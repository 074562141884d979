package dev.bidroute.simulator.worker;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.crds.input.BadInputException;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * What a request asks the stand-in to generate.
 *
 * @param choices one for each prompt and sample
 * @param transfer what it says of a prefill or decode worker at the other end
 * @param promptTokens of all the prompts, each counted once
 */
record Generation(
        boolean chat,
        String model,
        List<Choice> choices,
        int promptTokens,
        boolean streamed,
        boolean includeUsage,
        boolean continuousUsage,
        JsonNode transfer) {

    private static final ObjectMapper JSON = new ObjectMapper();
    private static final int CHARACTERS_PER_TOKEN = 4;
    private static final int BLOCK_TOKENS = 64;
    private static final int COMPLETIONS_DEFAULT_LIMIT = 16;
    private static final int MAX_SEQUENCES = 16_384;

    /** One output, and why it will end. */
    record Choice(int promptTokens, Prefix prefix, int outputTokens, String finishReason) {}

    static Generation parse(Buffer bytes, boolean chat, long contextTokens) {
        JsonNode body = readJson(bytes);
        List<String> prompts = chat ? List.of(chatText(body)) : completionTexts(body.path("prompt"));
        int samples = positive(body, "n").orElse(1);
        require(
                (long) samples * prompts.size() <= MAX_SEQUENCES,
                "A request may have " + MAX_SEQUENCES + " sequences.");
        List<Choice> choices = prompts.stream()
                .flatMap(prompt -> Collections.nCopies(samples, choice(body, chat, prompt, contextTokens)).stream())
                .toList();
        boolean includeUsage = body.at("/stream_options/include_usage").asBoolean();
        return new Generation(
                chat,
                body.path("model").isTextual() ? body.get("model").asText() : StandInWorker.MODEL,
                choices,
                prompts.stream().mapToInt(Generation::tokensIn).sum(),
                body.path("stream").asBoolean(),
                includeUsage,
                includeUsage
                        && body.at("/stream_options/continuous_usage_stats").asBoolean(),
                body.path(KvTransfers.FIELD));
    }

    private static JsonNode readJson(Buffer bytes) {
        try {
            return JSON.readTree(bytes.getBytes());
        } catch (IOException e) {
            throw new BadInputException("The body is not valid JSON.", e);
        }
    }

    /** Unless told where to stop, the pretended model runs to the limit, or for 32 to 287 tokens if there is none. */
    private static Choice choice(JsonNode body, boolean chat, String prompt, long contextTokens) {
        int promptTokens = tokensIn(prompt);
        Optional<Integer> limit = positive(body, "max_completion_tokens")
                .or(() -> positive(body, "max_tokens"))
                .or(() -> chat ? Optional.empty() : Optional.of(COMPLETIONS_DEFAULT_LIMIT));
        Optional<Integer> stop = positive(body, StandInWorker.OUTPUT_TOKENS_FIELD)
                .or(() -> limit.isEmpty()
                        ? Optional.of(32
                                + Math.floorMod(body.path("messages").toString().hashCode(), 256))
                        : Optional.empty());
        long roomTokens = contextTokens - promptTokens;
        require(
                roomTokens >= (stop.isPresent() ? 1 : limit.orElseThrow()),
                "This model's maximum context length is " + contextTokens + " tokens. Shorten the prompt of "
                        + promptTokens + " tokens, or the output limit.");
        int cap = (int) Math.min(roomTokens, limit.orElse(Integer.MAX_VALUE));
        return stop.filter(tokens -> tokens <= cap)
                .map(tokens -> new Choice(promptTokens, blocksOf(prompt), tokens, "stop"))
                .orElse(new Choice(promptTokens, blocksOf(prompt), cap, "length"));
    }

    private static String chatText(JsonNode body) {
        JsonNode messages = body.path("messages");
        require(messages.isArray() && !messages.isEmpty(), "messages must be a list of at least one message.");
        StringBuilder text =
                new StringBuilder(body.has("tools") ? body.get("tools").toString() : "");
        for (JsonNode message : messages) {
            JsonNode content = message.path("content");
            text.append(content.isTextual() ? content.asText() : String.join("", content.findValuesAsText("text")));
        }
        return text.toString();
    }

    /** A prompt is text or a list of token ids, and a request has one or a list of them. */
    private static List<String> completionTexts(JsonNode prompt) {
        require(
                prompt.isTextual() || (prompt.isArray() && !prompt.isEmpty()),
                "prompt must be text, token ids, or a list of either.");
        Stream<JsonNode> prompts =
                prompt.isTextual() || prompt.get(0).isNumber() ? Stream.of(prompt) : prompt.valueStream();
        return prompts.map(one -> one.isArray()
                        ? one.valueStream()
                                .map(id -> HexFormat.of().toHexDigits((short) id.asInt()))
                                .collect(Collectors.joining())
                        : one.asText())
                .toList();
    }

    private static int tokensIn(String text) {
        return Math.max(1, (text.length() + CHARACTERS_PER_TOKEN - 1) / CHARACTERS_PER_TOKEN);
    }

    private static Prefix blocksOf(String text) {
        int length = BLOCK_TOKENS * CHARACTERS_PER_TOKEN;
        return Prefix.of(
                IntStream.range(0, text.length() / length)
                        .mapToLong(block -> text.substring(block * length, (block + 1) * length)
                                .hashCode())
                        .toArray(),
                BLOCK_TOKENS);
    }

    private static Optional<Integer> positive(JsonNode body, String field) {
        if (!body.hasNonNull(field)) {
            return Optional.empty();
        }
        JsonNode value = body.get(field);
        require(
                value.canConvertToExactIntegral() && value.canConvertToInt() && value.asInt() > 0,
                field + " must be a whole number above 0.");
        return Optional.of(value.asInt());
    }

    private static void require(boolean holds, String message) {
        if (!holds) {
            throw new BadInputException(message);
        }
    }
}
