package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.crds.input.BadInputException;
import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Works out what a request will take from one pass over its JSON, without building a tree or a tokenizer.
 *
 * <p>It judges nothing but the syntax. A field of the wrong type counts as absent, and is the worker's to refuse.
 */
public final class RequestSizer {
    static final int BYTES_PER_TOKEN = 4;
    /** What an image or a clip takes depends on the model, and not on the length of its base64. */
    private static final int MEDIA_TOKENS = 1024;

    private static final int MAX_DEPTH = 128;

    private static final Set<String> PROMPT_FIELDS =
            Set.of("messages", "system", "instructions", "input", "tools", "documents", "suffix");
    private static final Set<String> NUMBER_FIELDS =
            Set.of("n", "max_tokens", "max_completion_tokens", "max_output_tokens");
    private static final Set<String> MEDIA_FIELDS =
            Set.of("image_url", "input_audio", "audio_url", "video_url", "image_embeds", "file_data", "data");
    private static final JsonFactory JSON = JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxNestingDepth(MAX_DEPTH)
                    .maxStringLength(Integer.MAX_VALUE)
                    .build())
            .build();

    private final Route route;
    private final JsonParser json;
    private final Map<String, Integer> numbers = new HashMap<>();
    private long promptBytes;
    private long prompts = 1;
    private boolean streamed;

    private RequestSizer(Route route, JsonParser json) {
        this.route = route;
        this.json = json;
    }

    /** Throws a {@link BadInputException}, which quotes none of the body, if the body is not a JSON object. */
    public static Request size(Route route, InputStream body) {
        try (JsonParser json = JSON.createParser(body)) {
            return new RequestSizer(route, json).read();
        } catch (StreamConstraintsException e) {
            throw new BadInputException(
                    "The body's JSON is nested more than " + MAX_DEPTH + " deep, or has an overlong name or number.",
                    e);
        } catch (IOException e) {
            String where = e instanceof JsonProcessingException syntax && syntax.getLocation() != null
                    ? " at line " + syntax.getLocation().getLineNr() + ", column "
                            + syntax.getLocation().getColumnNr()
                    : "";
            throw new BadInputException("The body is not valid JSON" + where + ".", e);
        }
    }

    private Request read() throws IOException {
        if (json.nextToken() != JsonToken.START_OBJECT) {
            throw new BadInputException("The body must be a JSON object.");
        }
        for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
            readField(field, json.nextToken());
        }
        if (json.nextToken() != null) {
            throw new BadInputException("The body must be one JSON object, with nothing after it.");
        }
        long promptTokens =
                Math.min(Request.NO_LIMIT, (promptBytes + prompts * BYTES_PER_TOKEN - 1) / (prompts * BYTES_PER_TOKEN));
        long sequences = Math.min(Request.NO_LIMIT, prompts * Math.max(1, numbers.getOrDefault("n", 1)));
        return new Request(
                (int) promptTokens, (int) sequences, route.outputLimitTokens(numbers), streamed, Request.NO_HINT);
    }

    private void readField(String field, JsonToken value) throws IOException {
        if (route.isBatchField(field)) {
            readBatch(value);
        } else if (PROMPT_FIELDS.contains(field)) {
            readConversation(value);
        } else if (NUMBER_FIELDS.contains(field) && value.isNumeric()) {
            numbers.put(field, (int) json.getDoubleValue());
        } else {
            streamed = field.equals("stream") ? value == JsonToken.VALUE_TRUE : streamed;
            json.skipChildren();
        }
    }

    /** Text, a list of token ids, or a list of either. */
    private void readBatch(JsonToken first) throws IOException {
        long listed = 0;
        int depth = 0;
        for (JsonToken token = first; ; token = json.nextToken()) {
            listed += depth == 1 && (token == JsonToken.VALUE_STRING || token == JsonToken.START_ARRAY) ? 1 : 0;
            promptBytes += token == JsonToken.VALUE_STRING ? textBytes(json) : token.isNumeric() ? BYTES_PER_TOKEN : 0;
            depth += nesting(token);
            if (depth == 0) {
                prompts = Math.max(1, listed);
                return;
            }
        }
    }

    /**
     * Every name and string counts. The names stand in for what the chat template adds, and a tool's schema is rendered
     * whole.
     */
    private void readConversation(JsonToken first) throws IOException {
        int depth = 0;
        for (JsonToken token = first; ; token = json.nextToken()) {
            if (token == JsonToken.FIELD_NAME && MEDIA_FIELDS.contains(json.currentName())) {
                json.nextToken();
                json.skipChildren();
                promptBytes += MEDIA_TOKENS * BYTES_PER_TOKEN;
            } else if (token == JsonToken.FIELD_NAME || token == JsonToken.VALUE_STRING) {
                promptBytes += textBytes(json);
            }
            depth += nesting(token);
            if (depth == 0) {
                return;
            }
        }
    }

    private static int nesting(JsonToken token) {
        return token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
    }

    /**
     * The current text's length in UTF-8, which tracks tokens across scripts better than a count of characters does.
     */
    static int textBytes(JsonParser json) throws IOException {
        char[] text = json.getTextCharacters();
        int bytes = 0;
        for (int at = json.getTextOffset(), end = at + json.getTextLength(); at < end; at++) {
            bytes += text[at] < 0x80 ? 1 : text[at] < 0x800 || Character.isSurrogate(text[at]) ? 2 : 3;
        }
        return bytes;
    }
}
