package dev.bidroute.router.protocol;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** vLLM's two-step exchange between a prefill and a decode worker. */
public final class KvHandoff {
    static final String FIELD = "kv_transfer_params";

    private static final String FOR_REMOTE_DECODE = JsonObject.of("do_remote_decode", true, "do_remote_prefill", false)
            .putNull("remote_engine_id")
            .putNull("remote_block_ids")
            .putNull("remote_host")
            .putNull("remote_port")
            .encode();

    private KvHandoff() {}

    /** The client's body, for one unstreamed token, with its KV cache to be kept. */
    public static List<Buffer> forPrefill(Route route, Layout layout, Function<Layout.Span, List<Buffer>> bytes) {
        String limits = route.api.limitFields.stream()
                .map(field -> ",\"" + field + "\":1")
                .collect(Collectors.joining());
        return edited(
                layout,
                layout.outputFields(),
                bytes,
                "\"stream\":false" + limits + ",\"" + FIELD + "\":" + FOR_REMOTE_DECODE);
    }

    /**
     * The client's body, with what the prefill worker's reply says of the cache. If it says nothing, the decode worker
     * computes the prompt.
     */
    public static List<Buffer> forDecode(
            Layout layout, Function<Layout.Span, List<Buffer>> bytes, Buffer prefillReply) {
        String params = paramsIn(prefillReply);
        return params == null
                ? edited(layout, List.of(), bytes, "")
                : edited(
                        layout,
                        layout.outputFields().stream()
                                .filter(Layout.Span::handoff)
                                .toList(),
                        bytes,
                        "\"" + FIELD + "\":" + params);
    }

    private static List<Buffer> edited(
            Layout layout, List<Layout.Span> dropped, Function<Layout.Span, List<Buffer>> bytes, String added) {
        List<Buffer> parts = new ArrayList<>();
        long from = 0;
        for (Layout.Span span : dropped) {
            parts.addAll(bytes.apply(new Layout.Span(from, span.from(), false)));
            from = span.to();
        }
        parts.addAll(bytes.apply(new Layout.Span(from, layout.closingBrace(), false)));
        // Each member but the last ends in its comma.
        boolean needsComma = !layout.empty() && from < layout.closingBrace() && !added.isEmpty();
        parts.add(Buffer.buffer((needsComma ? "," : "") + added + "}"));
        return parts;
    }

    /** The object is opaque, so it is passed on as the worker wrote it. */
    private static @Nullable String paramsIn(Buffer reply) {
        try (JsonParser json = new JsonFactory().createParser(reply.getBytes())) {
            json.nextToken();
            for (String field = json.nextFieldName(); field != null; field = json.nextFieldName()) {
                boolean isObject = json.nextToken() == JsonToken.START_OBJECT;
                int from = (int) json.currentTokenLocation().getByteOffset();
                json.skipChildren();
                if (isObject && field.equals(FIELD) && from >= 0) {
                    return reply.getString(from, (int) json.currentLocation().getByteOffset());
                }
            }
            return null;
        } catch (IOException notJson) {
            return null;
        }
    }
}
