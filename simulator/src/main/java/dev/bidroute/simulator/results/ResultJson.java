package dev.bidroute.simulator.results;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.math.RoundingMode;
import java.util.List;

/** Results as JSON. Whole numbers are written as integers, and the rest to six places. */
public final class ResultJson {

    private static final ObjectMapper JSON = new ObjectMapper();

    private ResultJson() {}

    public static String comparison(List<Result> results) {
        ObjectNode root = JSON.createObjectNode();
        ObjectNode strategies = root.putObject("strategies");
        results.forEach(result -> strategies.set(result.name(), figures(result.summary())));
        return root.toPrettyString();
    }

    /** One run as a client saw it. A client cannot see preemptions. */
    public static String measuredAtClient(Summary summary) {
        return figures(summary).without("preemptions").toPrettyString();
    }

    public static ObjectNode figures(Summary summary) {
        return rounded(JSON.valueToTree(summary));
    }

    private static ObjectNode rounded(JsonNode figures) {
        ObjectNode rounded = JSON.createObjectNode();
        figures.forEachEntry((name, value) -> {
            if (value.isObject()) {
                rounded.set(name, rounded(value));
            } else if (value.canConvertToExactIntegral()) {
                rounded.put(name, value.asLong());
            } else {
                rounded.put(
                        name,
                        value.decimalValue().setScale(6, RoundingMode.HALF_EVEN).doubleValue());
            }
        });
        return rounded;
    }
}
