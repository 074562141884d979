package dev.bidroute.simulator.tuning;

import static java.util.Objects.requireNonNullElse;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.policy.Targets;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.simulator.results.Result;
import dev.bidroute.simulator.results.ResultJson;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * What {@code tune} tells its user.
 *
 * @param workers the fewest that keep the thresholds under each strategy, where any number up to {@code maxWorkers}
 *     does
 */
public record Advice(
        RoutingPolicy policy, Tuner.Findings findings, Map<StrategyName, OptionalInt> workers, int maxWorkers) {
    private static final int MAX_FRONTIER_ROWS = 10;

    public List<Result> heldBack() {
        Result current = findings.current().result().named("current");
        return findings.changes()
                ? List.of(findings.chosen().result().named("chosen"), current, findings.roundRobin())
                : List.of(current, findings.roundRobin());
    }

    public String frontier() {
        List<Trial> frontier = findings.frontier();
        int stride = (frontier.size() + MAX_FRONTIER_ROWS - 1) / MAX_FRONTIER_ROWS;
        return "   late     mean      p99   "
                + "throughput/endToEnd/firstToken/requests/tailEndToEnd/tailFirstToken, ageing\n"
                + IntStream.iterate(0, index -> index < frontier.size(), index -> index + stride)
                        .mapToObj(frontier::get)
                        .map(Advice::row)
                        .collect(Collectors.joining("\n"));
    }

    private static String row(Trial trial) {
        JsonNode objective = objective(trial.objective());
        return String.format(
                Locale.ROOT,
                "%6.1f%% %7.2fs %7.2fs   %s, %s",
                100 * trial.late(),
                trial.meanSeconds(),
                trial.p99Seconds(),
                objective.get("weights").valueStream().map(JsonNode::asText).collect(Collectors.joining("/")),
                objective.get("ageing").asText());
    }

    private static ObjectNode objective(Objective objective) {
        ObjectNode json = JsonNodeFactory.instance.objectNode().put("ageing", objective.ageing());
        return json.set("weights", new ObjectMapper().valueToTree(objective.weights()));
    }

    private ObjectNode patch() {
        ObjectNode patch = JsonNodeFactory.instance.objectNode();
        patch.putObject("spec")
                .put("strategy", StrategyName.BidPrice.name())
                .set("objective", objective(findings.chosen().objective()));
        return patch;
    }

    /** The schema has checked the name, but not the namespace. */
    private String command() {
        String namespace = requireNonNullElse(policy.getMetadata().getNamespace(), "");
        return "kubectl patch routingpolicy " + policy.getMetadata().getName()
                + (namespace.matches("[a-z0-9][-a-z0-9]*") ? " --namespace " + namespace : "") + " --type merge -p '"
                + patch() + "'";
    }

    public String verdict() {
        String verdict;
        if (findings.changes()) {
            verdict = "The chosen weights had fewer late requests on both parts. To apply them:";
        } else if (findings.trials().size() == 1) {
            verdict = "No request of the searched part was late, so there is nothing to tune; --load 0.75,1.15"
                    + " tries a peak.\nThis keeps the weights as they are:";
        } else {
            verdict = "No candidate had fewer late requests on both parts within --tolerance, which trades the"
                    + " mean and p99\nfor them. This keeps the weights as they are:";
        }
        return verdict + "\n" + command();
    }

    public String sizes() {
        Targets targets = Sizer.targetsOf(policy.getSpec().toCore());
        return String.format(
                        Locale.ROOT,
                        "Workers needed for %.1f%% of first tokens and %.1f%% of whole replies to be in time: ",
                        100 * targets.firstToken(),
                        100 * targets.endToEnd())
                + workers.entrySet().stream()
                        .map(entry -> entry.getKey() + " "
                                + (entry.getValue().isPresent()
                                        ? entry.getValue().getAsInt()
                                        : "over " + maxWorkers))
                        .collect(Collectors.joining(", "))
                + ".";
    }

    /** Lists of [late percent, p99 seconds], by name. */
    public Map<String, List<List<Double>>> scatter() {
        Function<Stream<Trial>, List<List<Double>>> points =
                trials -> trials.map(trial -> List.of(100 * trial.late(), trial.p99Seconds()))
                        .toList();
        Map<String, List<List<Double>>> scatter = new LinkedHashMap<>();
        scatter.put("tried", points.apply(findings.trials().stream()));
        scatter.put("frontier", points.apply(findings.frontier().stream()));
        scatter.put("current", points.apply(findings.trials().stream().limit(1)));
        scatter.put(
                "chosen",
                points.apply(findings.trials().stream()
                        .filter(trial -> findings.changes()
                                && trial.objective().equals(findings.chosen().objective()))));
        return scatter;
    }

    public String json() {
        ObjectNode root = JsonNodeFactory.instance
                .objectNode()
                .put("changed", findings.changes())
                .set("patch", patch());
        root.putObject("heldBack")
                .<ObjectNode>set(
                        "chosen", ResultJson.figures(findings.chosen().result().summary()))
                .<ObjectNode>set(
                        "current",
                        ResultJson.figures(findings.current().result().summary()))
                .set("RoundRobin", ResultJson.figures(findings.roundRobin().summary()));
        ArrayNode frontier = root.putArray("frontier");
        findings.frontier()
                .forEach(trial -> frontier.add(objective(trial.objective())
                        .set("figures", ResultJson.figures(trial.result().summary()))));
        ObjectNode needed = root.putObject("workersNeeded");
        workers.forEach((strategy, count) ->
                needed.put(strategy.name(), count.isPresent() ? Integer.valueOf(count.getAsInt()) : null));
        return root.toPrettyString();
    }
}
