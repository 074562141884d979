package dev.bidroute.router.protocol;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.bidroute.core.prediction.Request;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.util.Arrays;
import java.util.Set;

/**
 * Counts the tokens in server-sent events of any route.
 *
 * <p>An event is usually a token, but engines merge tokens when they fall behind or speculate. So the count is the
 * usage that the worker reports, plus an estimate for what came after it: one token an event, or what the text's length
 * implies, whichever is more.
 */
final class EventStreamReader implements ReplyReader {
    /** A longer line repeats a whole response, or carries log-probabilities. It counts as one token, unread. */
    private static final int MAX_LINE_BYTES = 256 << 10;
    /** Above the usual 4, so that the count of events wins while each holds one token. */
    private static final int MERGED_BYTES_PER_TOKEN = 5;

    private static final byte[] DATA = "data:".getBytes(UTF_8);
    private static final Set<String> TEXT_FIELDS = Set.of(
            "content", "text", "delta", "reasoning", "reasoning_content", "arguments", "thinking", "partial_json");
    private static final String DONE = "[DONE]";
    private static final Set<String> LAST_EVENTS = Set.of("response.completed", "response.incomplete", "message_stop");
    private static final JsonFactory JSON = new JsonFactory();

    private final int sequences;
    private byte[] line = new byte[512];
    private int lineBytes;
    private long reportedTokens;
    private long promptTokens;
    private long eventsSinceReport;
    private long textBytesSinceReport;
    private boolean failed;
    private boolean ended;
    private int errorCode;

    EventStreamReader(int sequences) {
        this.sequences = sequences;
    }

    @Override
    public void read(Buffer part) {
        byte[] bytes = part.getBytes();
        int start = 0;
        for (int at = 0; at < bytes.length; at++) {
            if (bytes[at] == '\n' || bytes[at] == '\r') {
                keep(bytes, start, at);
                onLine();
                start = at + 1;
            }
        }
        keep(bytes, start, bytes.length);
    }

    private void keep(byte[] bytes, int from, int to) {
        int kept = Math.min(to - from, MAX_LINE_BYTES - lineBytes);
        if (lineBytes + kept > line.length) {
            line = Arrays.copyOf(line, Math.min(MAX_LINE_BYTES, 2 * (lineBytes + kept)));
        }
        System.arraycopy(bytes, from, line, lineBytes, kept);
        lineBytes += kept;
    }

    private void onLine() {
        if (lineBytes == MAX_LINE_BYTES) {
            eventsSinceReport++;
        } else if (lineBytes > DATA.length
                && Arrays.equals(line, 0, DATA.length, DATA, 0, DATA.length)
                && holdsObject()) {
            try (JsonParser json = JSON.createParser(line, DATA.length, lineBytes - DATA.length)) {
                onEvent(json);
            } catch (IOException notJson) {
                eventsSinceReport++;
            }
        } else if (lineBytes > DATA.length && lineBytes <= DATA.length + DONE.length() + 1) {
            ended |= new String(line, 0, lineBytes, UTF_8).endsWith(DONE);
        }
        lineBytes = 0;
    }

    private boolean holdsObject() {
        return line[DATA.length] == '{' || (lineBytes > DATA.length + 1 && line[DATA.length + 1] == '{');
    }

    private void onEvent(JsonParser json) throws IOException {
        int textBytes = 0;
        long usageTokens = 0;
        boolean repeatsText = false;
        for (JsonToken token = json.nextToken(); token != null; token = json.nextToken()) {
            if (token != JsonToken.FIELD_NAME) {
                continue;
            }
            String field = json.currentName();
            boolean topLevel = json.getParsingContext().getNestingDepth() == 1;
            JsonToken value = json.nextToken();
            if (value == JsonToken.VALUE_STRING && TEXT_FIELDS.contains(field)) {
                textBytes += textBytes(json);
            } else if (value == JsonToken.VALUE_NUMBER_INT) {
                usageTokens = isOutputUsage(field) ? json.getLongValue() : usageTokens;
                onNumber(field, json);
            } else if (topLevel) {
                repeatsText |= onTopLevelField(field, json);
            }
        }
        count(repeatsText ? 0 : textBytes, usageTokens);
    }

    private static int textBytes(JsonParser json) throws IOException {
        char[] text = json.getTextCharacters();
        int bytes = 0;
        for (int at = json.getTextOffset(), end = at + json.getTextLength(); at < end; at++) {
            bytes += PromptText.utf8Bytes(text[at]);
        }
        return bytes;
    }

    private void onNumber(String field, JsonParser json) throws IOException {
        if (field.equals("prompt_tokens") || field.equals("input_tokens")) {
            promptTokens = Math.max(promptTokens, json.getLongValue());
        } else if (field.equals("code")) {
            errorCode = json.getIntValue();
        }
    }

    private static boolean isOutputUsage(String field) {
        return field.equals("completion_tokens") || field.equals("output_tokens");
    }

    /**
     * True for the events of the Responses and Messages routes that are not deltas, whose text has been seen before.
     */
    private boolean onTopLevelField(String field, JsonParser json) throws IOException {
        failed |= field.equals("error") && json.currentToken() != JsonToken.VALUE_NULL;
        if (!field.equals("type")) {
            return false;
        }
        String type = json.getText();
        failed |= type.equals("error") || type.equals("response.failed");
        ended |= LAST_EVENTS.contains(type);
        return !type.endsWith("delta");
    }

    /** Usage beside text is for one choice alone, so with several choices only the closing total is of use. */
    private void count(int textBytes, long usageTokens) {
        if (usageTokens > 0 && (sequences == 1 || textBytes == 0)) {
            reportedTokens = Math.max(reportedTokens, usageTokens);
            eventsSinceReport = 0;
            textBytesSinceReport = 0;
        } else if (textBytes > 0) {
            eventsSinceReport++;
            textBytesSinceReport += textBytes;
        }
    }

    @Override
    public int tokens() {
        long all = Math.min(Integer.MAX_VALUE, reportedTokens)
                + Math.max(eventsSinceReport, textBytesSinceReport / MERGED_BYTES_PER_TOKEN);
        return (int) Math.min(Request.NO_LIMIT, (all + sequences - 1) / sequences);
    }

    @Override
    public int errorStatus() {
        return !failed ? 0 : errorCode / 100 == 4 ? errorCode : 500;
    }

    @Override
    public long promptTokens() {
        return promptTokens;
    }

    @Override
    public boolean lacksEnding() {
        return !ended && !failed;
    }
}
