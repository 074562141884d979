package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.crds.input.BadInputException;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.LongStream;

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

    /**
     * About a million tokens. A text is decoded whole, so this bounds the memory for one. Media is skipped, and may be
     * longer.
     */
    private static final int MAX_TEXT_CHARACTERS = 4 << 20;

    private static final int MAX_NAME_CHARACTERS = 512;

    /** Chat templates put these first, wherever they are in the body. */
    private static final Set<String> PREAMBLE_FIELDS = Set.of("system", "instructions", "tools", "documents");

    private static final Set<String> CONVERSATION_FIELDS = Set.of("messages", "input", "suffix");
    private static final Set<String> NUMBER_FIELDS =
            Set.of("n", "max_tokens", "max_completion_tokens", "max_output_tokens");
    private static final Set<String> MEDIA_FIELDS =
            Set.of("image_url", "input_audio", "audio_url", "video_url", "image_embeds", "file_data", "data");

    /** That one of these is there says something of the output's length. */
    private static final Set<String> TELLING_FIELDS =
            Set.of("tools", "tool_choice", "response_format", "stop", "ignore_eos", "reasoning", "thinking");

    private static final JsonFactory JSON = JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxNestingDepth(MAX_DEPTH)
                    .maxStringLength(MAX_TEXT_CHARACTERS)
                    .build())
            .build();

    private final Route route;
    private final JsonParser json;
    private final Map<String, Integer> numbers = new HashMap<>();
    private final Map<String, String> names = new HashMap<>();
    private final Set<String> telling = new TreeSet<>();
    private final Set<String> routingFields = new TreeSet<>();
    private final Layout.Builder layout = new Layout.Builder();
    private final PromptText preamble = new PromptText();
    private final PromptText conversation = new PromptText();
    private Supplier<List<Long>> lastTextTraits = List::of;
    private long openingHash;
    private int turns;
    private long prompts = 1;
    private boolean allText = true;
    private boolean streamed;

    private RequestSizer(Route route, JsonParser json) {
        this.route = route;
        this.json = json;
    }

    /** Throws a {@link BadInputException}, which quotes none of the body, if the body is not a JSON object. */
    public static Sizing size(Route route, InputStream body) {
        try (JsonParser json = JSON.createParser(body)) {
            return new RequestSizer(route, json).read();
        } catch (StreamConstraintsException e) {
            throw new BadInputException(
                    "The body's JSON is nested more than " + MAX_DEPTH + " deep, or has a text of over "
                            + MAX_TEXT_CHARACTERS + " characters, or an overlong name or number.",
                    e);
        } catch (IOException e) {
            String where = e instanceof JsonProcessingException syntax && syntax.getLocation() != null
                    ? " at line " + syntax.getLocation().getLineNr() + ", column "
                            + syntax.getLocation().getColumnNr()
                    : "";
            throw new BadInputException("The body is not valid JSON" + where + ".", e);
        }
    }

    private Sizing read() throws IOException {
        if (json.nextToken() != JsonToken.START_OBJECT) {
            throw new BadInputException("The body must be a JSON object.");
        }
        for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
            layout.at(json);
            readField(field, json.nextToken());
        }
        layout.at(json);
        if (json.nextToken() != null) {
            throw new BadInputException("The body must be one JSON object, with nothing after it.");
        }
        long bytes = preamble.bytes() + conversation.bytes();
        boolean wide = 3 * (preamble.wideBytes() + conversation.wideBytes()) > bytes;
        return new Sizing(
                bytes,
                (int) Math.min(Request.NO_LIMIT, prompts),
                (int) Math.min(Request.NO_LIMIT, prompts * Math.max(1, numbers.getOrDefault("n", 1))),
                route.outputLimitTokens(numbers),
                streamed,
                allText ? OptionalInt.of(Objects.hash(name("model"), wide)) : OptionalInt.empty(),
                new Request.Content(name("model"), traits(), blocks(), routingFields.contains(KvHandoff.FIELD)),
                routingFields,
                layout.build());
    }

    private void readField(String field, JsonToken value) throws IOException {
        if (TELLING_FIELDS.contains(field) && value != JsonToken.VALUE_NULL) {
            telling.add(field);
        }
        if (route.isBatchField(field)) {
            readBatch(value);
        } else if (PREAMBLE_FIELDS.contains(field)) {
            readConversation(value, preamble);
        } else if (CONVERSATION_FIELDS.contains(field)) {
            readConversation(value, conversation);
        } else if (NUMBER_FIELDS.contains(field) && value.isNumeric()) {
            numbers.put(field, (int) json.getDoubleValue());
        } else {
            readOption(field, value);
        }
    }

    private void readOption(String field, JsonToken value) throws IOException {
        if (RoutingFields.steers(field, json)) {
            routingFields.add(field);
        }
        switch (field) {
            case "stream" -> streamed = value == JsonToken.VALUE_TRUE;
            case "model", "cache_salt", "reasoning_effort" -> {
                String text = value == JsonToken.VALUE_STRING ? json.getText() : "";
                names.put(field, text.substring(0, Math.min(text.length(), MAX_NAME_CHARACTERS)));
            }
            default -> {}
        }
        json.skipChildren();
    }

    private String name(String field) {
        return names.getOrDefault(field, "");
    }

    /** Text, a list of token ids, or a list of either. */
    private void readBatch(JsonToken first) throws IOException {
        long listed = 0;
        int depth = 0;
        for (JsonToken token = first; ; token = json.nextToken()) {
            listed += depth == 1 && (token == JsonToken.VALUE_STRING || token == JsonToken.START_ARRAY) ? 1 : 0;
            if (token == JsonToken.VALUE_STRING) {
                conversation.add(json);
                lastTextTraits = conversation.lastTextTraits();
            } else if (token.isNumeric()) {
                conversation.add((long) json.getDoubleValue(), BYTES_PER_TOKEN);
                allText = false;
            }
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
    private void readConversation(JsonToken first, PromptText text) throws IOException {
        int depth = 0;
        for (JsonToken token = first; ; token = json.nextToken()) {
            if (token == JsonToken.FIELD_NAME && MEDIA_FIELDS.contains(json.currentName())) {
                json.nextToken();
                json.skipChildren();
                // Where it ends in the body tells most images apart, without their being read.
                text.add(json.currentLocation().getByteOffset(), MEDIA_TOKENS * BYTES_PER_TOKEN);
                allText = false;
            } else if (token == JsonToken.FIELD_NAME || token == JsonToken.VALUE_STRING) {
                text.add(json);
            }
            depth += nesting(token);
            if (text == conversation) {
                follow(token, depth);
            }
            if (depth == 0) {
                return;
            }
        }
    }

    private void follow(JsonToken token, int depth) throws IOException {
        if (token == JsonToken.END_OBJECT && depth == 1 && turns++ == 0) {
            openingHash = conversation.hash();
        } else if (token == JsonToken.VALUE_STRING
                && (depth == 0 || "content".equals(json.currentName()) || "text".equals(json.currentName()))) {
            lastTextTraits = conversation.lastTextTraits();
        }
    }

    private static int nesting(JsonToken token) {
        return token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
    }

    /** A first message that others follow is the system prompt, or else it stands for the conversation. */
    private List<Long> traits() {
        List<Long> traits = new ArrayList<>(lastTextTraits.get());
        traits.add(Prefix.mix(1, Objects.hash(route.path(), name("model"), name("reasoning_effort"))));
        traits.add(Prefix.mix(2, telling.hashCode()));
        traits.add(Prefix.mix(3, Integer.highestOneBit(turns)));
        traits.add(Prefix.mix(preamble.hash(), turns > 1 ? openingHash : 0));
        return traits;
    }

    /** Engines keep apart the caches of different adapters and salts. A batch has no one prefix. */
    private Prefix blocks() {
        long owner = Objects.hash(name("model"), name("cache_salt"));
        long[] ids = LongStream.concat(
                        preamble.blockIds(), conversation.blockIds().map(id -> id ^ preamble.hash()))
                .map(id -> id ^ owner)
                .toArray();
        return prompts > 1 ? Prefix.NONE : Prefix.of(ids, PromptText.BLOCK_BYTES / BYTES_PER_TOKEN);
    }
}
