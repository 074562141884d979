package dev.bidroute.benchmarks.quality;

import static java.util.Objects.requireNonNull;

import dev.bidroute.benchmarks.report.Markdown;
import dev.bidroute.core.policy.Policy;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.strategy.Variant;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.experiment.Prediction;
import dev.bidroute.simulator.results.Measurement;
import dev.bidroute.simulator.results.Summary;
import dev.bidroute.simulator.trace.Tags;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceRequest;
import dev.bidroute.simulator.trace.Workload;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** Whether tenants and models on one fleet are kept from hurting each other, and a promised pace is kept. */
@Command(name = "sharing", description = "Floods, weights, two models and a limit between tokens, on four A100s.")
public final class SharingBenchmark implements Runnable {
    private static final double SECONDS = 300;
    /** Until then the batches are still filling, and nothing is contended. */
    private static final double WARM_UP_SECONDS = 60;

    private static final String FLEET = "workers: [{name: a100}]";

    /** Poisson traffic of one kind. */
    private record Source(Tags tags, Trace trace, double requestsPerSecond) {}

    @Mixin
    private Inputs inputs;

    @Override
    public void run() {
        Trace chat = inputs.conversations();
        floods(chat);
        weights(chat);
        models(chat);
        pace(chat);
    }

    private void floods(Trace chat) {
        Markdown.table(
                "One tenant at 3 times the fleet's capacity, and another",
                "Policy",
                "The other's load",
                "Its refused",
                "Its first token, p95, s",
                "Its mean end to end, s");
        Map<String, String> policies = new LinkedHashMap<>();
        policies.put("no tenants", "");
        policies.put("both listed", "tenants: [{name: flood}, {name: other}], ");
        policies.put("neither listed", "tenants: [], ");
        policies.forEach((name, tenants) -> {
            for (double load : tenants.isEmpty() ? List.of(0.1) : List.of(0.1, 0.4)) {
                List<Source> sources = List.of(tenant("flood", chat, 3), tenant("other", chat, load));
                Summary other = run(
                        tenants + FLEET,
                        sources,
                        one -> one.request().tags().tenant().equals("other"));
                Markdown.row(
                        name,
                        load,
                        Markdown.format("%.0f", other.rejected()),
                        Markdown.format("%.2f", other.firstToken().p95()),
                        Markdown.format("%.1f", other.endToEnd().mean()));
            }
        });
    }

    /** Tokens a second depend on whose requests are served. Throughput counts each by what its kind takes alone. */
    private void weights(Trace chat) {
        Markdown.table(
                "Three tenants at a load of 1 each: conversations, code and long outputs",
                "Weights",
                "Shares of GPU time, %",
                "Throughput, as load");
        List<Source> sources = List.of(
                tenant("a", chat, 1), tenant("b", inputs.code(), 1), tenant("c", Workload.LONG_OUTPUTS.trace(), 1));
        for (List<Integer> weights : List.<List<Integer>>of(List.of(), List.of(1, 2, 4), List.of(4, 2, 1))) {
            String tenants = weights.isEmpty()
                    ? ""
                    : "tenants: [{name: a, weight: %d}, {name: b, weight: %d}, {name: c, weight: %d}], "
                            .formatted(weights.toArray());
            Summary all = run(tenants + FLEET, sources, SharingBenchmark::startsWhileContended);
            Function<Source, Summary> part =
                    source -> requireNonNull(all.tenants().get(source.tags().tenant()));
            Markdown.row(
                    weights.isEmpty() ? "no tenants" : weights,
                    sources.stream()
                            .map(source -> Markdown.format(
                                    "%.1f", 100 * part.apply(source).gpuSeconds() / all.gpuSeconds()))
                            .collect(Collectors.joining(" / ")),
                    Markdown.format(
                            "%.2f",
                            sources.stream()
                                    .mapToDouble(source -> part.apply(source).completed()
                                            / (SECONDS - WARM_UP_SECONDS)
                                            / source.requestsPerSecond())
                                    .sum()));
        }
    }

    private static boolean startsWhileContended(Measurement one) {
        double startSeconds = one.request().arrivalSeconds() + one.firstTokenSeconds();
        return one.completed() && startSeconds >= WARM_UP_SECONDS && startSeconds < SECONDS;
    }

    private void models(Trace chat) {
        Markdown.table(
                "A model at half the capacity of its own two workers",
                "Beside",
                "End to end: mean / p95 / p99, s",
                "First token: mean / p95, s");
        String groups = "workers: [{name: a, simulatedReplicas: 2, simulatedModels: [a]}, {name: b,"
                + " simulatedReplicas: 2, simulatedModels: [b]}]";
        Source quiet = source(new Tags(RequestClass.DEFAULT_NAME, "", "b"), chat, 0.5 / 2);
        Source busy = source(new Tags(RequestClass.DEFAULT_NAME, "", "a"), inputs.code(), 3.0 / 2);
        for (List<Source> sources : List.of(List.of(quiet), List.of(quiet, busy))) {
            Runs runs = new Runs(List.of(
                    run(groups, sources, one -> one.request().tags().model().equals("b"))));
            Markdown.row(
                    sources.size() == 1 ? "nothing" : "a model at 3 times its capacity",
                    runs.endToEnd(),
                    runs.firstToken());
        }
    }

    private void pace(Trace chat) {
        Markdown.table(
                "A limit on the time between tokens, at the Azure peak",
                "Limit",
                "tailBetweenTokens",
                "Slow, %",
                "End to end: mean / p95 / p99, s",
                "Late: end / first token");
        for (String limit : List.of("80ms", "40ms")) {
            for (int weight : List.of(0, 10)) {
                Policy policy = Setting.spec(
                                "{thresholds: {betweenTokens: %s}, weights: {tailBetweenTokens: %d}}"
                                        .formatted(limit, weight),
                                "{name: a100}")
                        .toCore();
                Runs runs = Setting.a100("", chat, Setting.PEAK).with(policy).run(StrategyName.BidPrice, inputs.seeds);
                Markdown.row(
                        limit,
                        weight,
                        Markdown.format("%.1f", 100 * runs.mean().slowStreams()),
                        runs.endToEnd(),
                        runs.late());
            }
        }
    }

    private static Source tenant(String name, Trace trace, double load) {
        return source(new Tags(RequestClass.DEFAULT_NAME, name, ""), trace, load);
    }

    private static Source source(Tags tags, Trace trace, double load) {
        return new Source(tags, trace, load * Fleet.of(spec(FLEET)).sustainableRate(trace));
    }

    private static RoutingPolicySpec spec(String fields) {
        return PolicyFile.withSpec("{mode: Simulated, " + fields + "}");
    }

    private Summary run(String fields, List<Source> sources, Predicate<Measurement> counted) {
        Policy policy = spec(fields).toCore();
        Experiment experiment = new Experiment(
                policy,
                Fleet.of(spec(fields)),
                random -> arrivals(sources, random),
                Prediction.LEARNED,
                Double.POSITIVE_INFINITY);
        return Summary.meanOf(IntStream.rangeClosed(1, inputs.seeds)
                .parallel()
                .mapToObj(seed -> experiment.observe(StrategyName.BidPrice, Variant.WHOLE, seed).measurements().stream()
                        .filter(counted)
                        .toList())
                .map(measurements -> Summary.of(measurements, policy, 0))
                .toList());
    }

    private static List<TraceRequest> arrivals(List<Source> sources, RandomGenerator random) {
        return sources.stream()
                .flatMap(source -> source.trace().poisson(List.of(source.requestsPerSecond()), SECONDS, random).stream()
                        .map(request -> request.with(source.tags())))
                .sorted(Comparator.comparingDouble(TraceRequest::arrivalSeconds))
                .toList();
    }
}
