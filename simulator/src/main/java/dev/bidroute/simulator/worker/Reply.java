package dev.bidroute.simulator.worker;

import dev.bidroute.simulator.engine.Sequence;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Writes one request's tokens in vLLM's shapes, as a stream or as one body. */
final class Reply {

    private static final String TOKEN = " tok";

    private final Generation generation;
    private final HttpServerResponse response;
    private final WorkerMetrics metrics;
    private final Supplier<JsonObject> lendCache;
    private final JsonObject envelope;
    private final int[] sentTokens;
    private final long startNanos = System.nanoTime();
    private int unfinished;

    Reply(
            Generation generation,
            long number,
            HttpServerResponse response,
            WorkerMetrics metrics,
            Supplier<JsonObject> lendCache) {
        this.lendCache = lendCache;
        this.generation = generation;
        this.response = response;
        this.metrics = metrics;
        this.unfinished = generation.choices().size();
        this.sentTokens = new int[unfinished];
        String chatObject = generation.streamed() ? "chat.completion.chunk" : "chat.completion";
        this.envelope = JsonObject.of(
                "id",
                (generation.chat() ? "chatcmpl-" : "cmpl-") + number,
                "object",
                generation.chat() ? chatObject : "text_completion",
                "created",
                Instant.now().getEpochSecond(),
                "model",
                generation.model());
    }

    /** Returns the sequences to run. As with vLLM, a stream's status goes out before they are scheduled. */
    List<Sequence> begin() {
        if (generation.streamed()) {
            response.setChunked(true)
                    .putHeader("Content-Type", "text/event-stream; charset=utf-8")
                    .write("");
        }
        List<Sequence> sequences = new ArrayList<>();
        for (Generation.Choice choice : generation.choices()) {
            int index = sequences.size();
            sequences.add(new Sequence(
                    choice.promptTokens(),
                    choice.outputTokens(),
                    choice.prefix(),
                    (tokens, finished) -> onToken(index, tokens, finished)));
        }
        return sequences;
    }

    private void onToken(int index, int tokens, boolean finished) {
        Generation.Choice choice = generation.choices().get(index);
        metrics.generated(choice, tokens, finished, System.nanoTime() - startNanos);
        // For a slow reader tokens are merged into a later chunk, as vLLM merges them, so nothing piles up here.
        if (generation.streamed() && (finished || !response.writeQueueFull())) {
            sendChunk(index, tokens, finished ? choice.finishReason() : null);
        }
        if (finished && --unfinished == 0) {
            end();
        }
    }

    private void sendChunk(int index, int tokens, @Nullable String finishReason) {
        if (generation.chat() && sentTokens[index] == 0) {
            JsonObject role = JsonObject.of("index", index, "delta", JsonObject.of("role", "assistant", "content", ""))
                    .putNull("finish_reason");
            sendEvent(JsonArray.of(role), generation.continuousUsage() ? usage(0) : null);
        }
        String text = TOKEN.repeat(tokens - sentTokens[index]);
        sentTokens[index] = tokens;
        JsonObject choice = choice(index, "delta", JsonObject.of("content", text), finishReason);
        sendEvent(JsonArray.of(choice), generation.continuousUsage() ? usage(tokens) : null);
    }

    private void end() {
        JsonObject usage = usage(generation.choices().stream()
                .mapToLong(Generation.Choice::outputTokens)
                .sum());
        if (generation.streamed()) {
            if (generation.includeUsage()) {
                sendEvent(new JsonArray(), usage);
            }
            response.end("data: [DONE]\n\n");
            return;
        }
        JsonArray choices = new JsonArray();
        for (Generation.Choice choice : generation.choices()) {
            JsonObject message = JsonObject.of("role", "assistant", "content", TOKEN.repeat(choice.outputTokens()));
            choices.add(choice(choices.size(), "message", message, choice.finishReason()));
        }
        if (generation.transfer().path("do_remote_decode").asBoolean()) {
            envelope.put(KvTransfers.FIELD, lendCache.get());
        }
        json(response, 200, envelope.put("choices", choices).put("usage", usage));
    }

    private JsonObject choice(int index, String chatField, JsonObject message, @Nullable String finishReason) {
        JsonObject choice = generation.chat()
                ? JsonObject.of("index", index, chatField, message)
                : JsonObject.of("index", index, "text", message.getString("content"));
        return choice.putNull("logprobs").put("finish_reason", finishReason);
    }

    private JsonObject usage(long outputTokens) {
        int promptTokens = generation.promptTokens();
        return JsonObject.of(
                "prompt_tokens",
                promptTokens,
                "total_tokens",
                promptTokens + outputTokens,
                "completion_tokens",
                outputTokens);
    }

    private void sendEvent(JsonArray choices, @Nullable JsonObject usage) {
        JsonObject event = envelope.copy().put("choices", choices);
        response.write("data: " + (usage == null ? event : event.put("usage", usage)).encode() + "\n\n");
    }

    static void json(HttpServerResponse response, int status, JsonObject body) {
        response.setStatusCode(status)
                .putHeader("Content-Type", "application/json")
                .end(body.toBuffer());
    }

    static void error(HttpServerResponse response, int status, String type, String message) {
        json(
                response,
                status,
                JsonObject.of(
                        "error",
                        JsonObject.of("message", message, "type", type, "code", status)
                                .putNull("param")));
    }
}
