package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonStreamContext;
import com.fasterxml.jackson.core.JsonToken;
import dev.bidroute.core.request.Request;
import java.io.IOException;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Supplier;

/**
 * Reads the values that make up a prompt. Every name and string counts: the names stand in for what a chat template
 * adds, and a tool's schema is rendered whole.
 */
final class PromptReader {
    static final int BYTES_PER_TOKEN = 4;

    /** What an image or a clip takes depends on the model, and not on the length of its base64. */
    private static final int MEDIA_TOKENS = 1024;

    /** The fields that lead from a turn to a part of its content. Under any other lie a client's own names. */
    private static final Set<String> TO_A_PART = Set.of("content", "output", "source", "file");

    private static final Set<String> MEDIA_OF_A_PART = Set.of(
            "image_url",
            "input_audio",
            "audio_url",
            "video_url",
            "image_embeds",
            "audio_embeds",
            "file_data",
            "file_url");

    /** In the Messages API, unless the source's type is text. */
    private static final Set<String> MEDIA_OF_A_SOURCE = Set.of("data", "url");

    final PromptText text = new PromptText();
    private final JsonParser json;
    private boolean typedAsText;
    private long listed;
    private long listedBytes;
    private long longestBytes;
    private long openingHash;
    private OptionalLong conversation = OptionalLong.empty();
    private boolean hasUser;
    private boolean allText = true;
    private Supplier<List<Long>> lastTextTraits = List::of;

    PromptReader(JsonParser json) {
        this.json = json;
    }

    /** Reads the value at which the parser stands. */
    void read(Api.Part part) throws IOException {
        boolean isList = json.hasToken(JsonToken.START_ARRAY);
        int depth = 0;
        for (JsonToken token = json.currentToken(); ; token = json.nextToken()) {
            readToken(token, part);
            depth += token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
            if (depth == 0) {
                return;
            }
            if (isList && depth == 1 && (token.isStructEnd() || token == JsonToken.VALUE_STRING)) {
                onListed();
            }
        }
    }

    private void readToken(JsonToken token, Api.Part part) throws IOException {
        if (token == JsonToken.FIELD_NAME) {
            readName(part != Api.Part.PREAMBLE);
        } else if (token == JsonToken.VALUE_STRING) {
            readText();
        } else if (token.isNumeric() && part == Api.Part.PROMPTS) {
            text.add((long) json.getDoubleValue(), BYTES_PER_TOKEN);
            allText = false;
        } else if (token.isStructStart()) {
            typedAsText = false;
        }
    }

    private void readName(boolean mayBeMedia) throws IOException {
        if (mayBeMedia && isMedia(json.currentName(), json.getParsingContext())) {
            json.nextToken();
            json.skipChildren();
            // Where it ends in the body tells most images apart, without their being read.
            text.add(json.currentLocation().getByteOffset(), MEDIA_TOKENS * BYTES_PER_TOKEN);
            allText = false;
        } else {
            text.add(json);
        }
    }

    private boolean isMedia(String field, JsonStreamContext object) {
        boolean named = MEDIA_OF_A_PART.contains(field)
                || (MEDIA_OF_A_SOURCE.contains(field)
                        && !typedAsText
                        && "source".equals(object.getParent().getCurrentName()));
        for (JsonStreamContext above = object.getParent();
                named && above.getNestingDepth() > 1;
                above = above.getParent()) {
            named = above.inArray() || TO_A_PART.contains(above.getCurrentName());
        }
        return named;
    }

    private void readText() throws IOException {
        text.add(json);
        JsonStreamContext within = json.getParsingContext();
        String field = within.getCurrentName();
        if ("type".equals(field)) {
            typedAsText = json.getText().equals("text");
        } else if ("role".equals(field)) {
            hasUser |= json.getText().equals("user");
        } else if (within.getNestingDepth() == 1
                || within.inArray()
                || "content".equals(field)
                || "text".equals(field)) {
            lastTextTraits = text.lastTextTraits();
        }
    }

    private void onListed() {
        conversation = hasUser && conversation.isEmpty() ? OptionalLong.of(text.hash()) : conversation;
        openingHash = listed++ == 0 ? text.hash() : openingHash;
        longestBytes = Math.max(longestBytes, text.bytes() - listedBytes);
        listedBytes = text.bytes();
    }

    /** The turns or the prompts that were read. A text or a list of token ids is one. */
    int count() {
        return (int) Math.max(1, Math.min(Request.NO_LIMIT, listed));
    }

    /** Of the longest of those. */
    long longestBytes() {
        return Math.max(longestBytes, text.bytes() - listedBytes);
    }

    /** Of the first of those. */
    long openingHash() {
        return openingHash;
    }

    /** Of the turns up to the user's first, which later requests of a conversation repeat. */
    OptionalLong conversation() {
        return conversation;
    }

    boolean isList() {
        return listed > 0;
    }

    boolean isAllText() {
        return allText;
    }

    List<Long> lastTextTraits() {
        return lastTextTraits.get();
    }
}
