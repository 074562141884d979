package dev.bidroute.router.protocol;

import dev.bidroute.core.prediction.Request;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** The inference routes. The router passes on these and the model list, and nothing else that an engine serves. */
public enum Route {
    CHAT("/v1/chat/completions", Request.NO_LIMIT, "max_completion_tokens", "max_tokens"),
    COMPLETIONS("/v1/completions", 16, "max_tokens"),
    RESPONSES("/v1/responses", Request.NO_LIMIT, "max_output_tokens"),
    MESSAGES("/v1/messages", Request.NO_LIMIT, "max_tokens"),
    /** Generates nothing, but holds its slots for a step. */
    EMBEDDINGS("/v1/embeddings", 1);

    private static final Map<String, Route> BY_PATH =
            Arrays.stream(values()).collect(Collectors.toMap(route -> route.path, route -> route));

    private final String path;
    private final int defaultLimitTokens;

    @SuppressWarnings("ImmutableEnumChecker") // List.of is immutable.
    private final List<String> limitFields;

    Route(String path, int defaultLimitTokens, String... limitFields) {
        this.path = path;
        this.defaultLimitTokens = defaultLimitTokens;
        this.limitFields = List.of(limitFields);
    }

    public static @Nullable Route at(String path) {
        return BY_PATH.get(path);
    }

    public String path() {
        return path;
    }

    List<String> limitFields() {
        return limitFields;
    }

    /** The first of the route's limit fields that the request sets, or else the engine's default. */
    int outputLimitTokens(Map<String, Integer> numbers) {
        for (String field : limitFields) {
            Integer limit = numbers.get(field);
            if (limit != null) {
                // llama.cpp takes -1 for no limit, and vLLM runs one step for 0.
                return limit < 0 ? Request.NO_LIMIT : Math.max(1, limit);
            }
        }
        return defaultLimitTokens;
    }

    /** Whether this field holds one prompt or a batch of them, as opposed to parts of one conversation. */
    boolean isBatchField(String field) {
        return this == COMPLETIONS ? field.equals("prompt") : this == EMBEDDINGS && field.equals("input");
    }
}
