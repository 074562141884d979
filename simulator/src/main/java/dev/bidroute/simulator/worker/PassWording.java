package dev.bidroute.simulator.worker;

import io.vertx.core.json.JsonArray;
import io.vertx.core.json.JsonObject;
import java.util.List;

/** Embeddings and rankings. Their numbers are filler, and follow from the text alone. */
record PassWording(Generation generation) implements Wording {
    @Override
    public JsonObject whole(List<Output> outputs) {
        boolean embeds = generation.api() == Api.EMBEDDINGS;
        JsonArray results = new JsonArray();
        for (Generation.Choice choice : generation.choices()) {
            double number = Math.floorMod(choice.prompt().hashCode(), 1000) / 1000.0;
            JsonObject result = JsonObject.of("index", results.size());
            results.add(
                    embeds
                            ? result.put("object", "embedding").put("embedding", JsonArray.of(number, 1 - number))
                            : result.put("relevance_score", number));
        }
        int tokens = generation.promptTokens();
        return JsonObject.of("object", "list", "model", generation.model())
                .put(embeds ? "data" : "results", results)
                .put("usage", JsonObject.of("prompt_tokens", tokens, "total_tokens", tokens));
    }
}
