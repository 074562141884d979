package dev.bidroute.benchmarks.quality;

import dev.bidroute.benchmarks.report.Markdown;
import dev.bidroute.core.policy.Objective;
import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.core.prediction.Request;
import dev.bidroute.core.strategy.Part;
import dev.bidroute.simulator.experiment.Prediction;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceRequest;
import dev.bidroute.simulator.trace.Workload;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** The default policy against the baselines, on what a live router can see. */
@Command(name = "routing", description = "Routing quality on simulated A100s, with ablations.")
public final class RoutingBenchmark implements Runnable {
    @Mixin
    private Inputs inputs;

    @Override
    public void run() {
        Trace conversations = inputs.conversations();
        Setting peak = Setting.a100(conversations, 0.75, 1.15);
        everyStrategy("A peak, Azure conversations", peak);
        ablate(peak);
        otherTraffic(conversations);
        everyStrategy("Shared prefixes, Mooncake at load 0.7", Setting.a100(inputs.mooncake(), 0.7));
        everyStrategy("Shared prefixes, Mooncake at load 1.0", Setting.a100(inputs.mooncake(), 1.0));
    }

    private void everyStrategy(String title, Setting setting) {
        Markdown.table(
                title,
                "Strategy",
                "End to end, s: mean / p95 / p99",
                "First token, s: mean / p95",
                "Late first tokens");
        for (StrategyName strategy : StrategyName.values()) {
            Runs runs = setting.run(strategy, inputs.seeds);
            Markdown.row(strategy, runs.endToEnd(), runs.firstToken(), runs.lateFirstTokens());
        }
    }

    private void ablate(Setting peak) {
        Markdown.table("What each part adds at that peak", "BidPrice", "Mean", "p95", "p99", "Late first tokens");
        Runs baseline = peak.run(StrategyName.RoundRobin, inputs.seeds);
        BiConsumer<String, Runs> row =
                (name, runs) -> Markdown.row(name, runs.gainsOver(baseline), runs.lateFirstTokens());
        Function<Setting, Runs> whole = setting -> setting.run(StrategyName.BidPrice, inputs.seeds);
        Function<Part, Runs> without = part -> peak.run(
                StrategyName.BidPrice, EnumSet.complementOf(EnumSet.of(part)), Double.POSITIVE_INFINITY, inputs.seeds);
        Objective objective = peak.policy().objective();
        int meanTokens = (int) peak.trace().requests().stream()
                .mapToInt(TraceRequest::outputTokens)
                .average()
                .orElseThrow();

        row.accept("as shipped", whole.apply(peak));
        row.accept("prices held at zero", without.apply(Part.PRICES));
        row.accept("no batch sizing", without.apply(Part.BATCH_SIZING));
        row.accept(
                "no ageing",
                whole.apply(
                        peak.with(new Objective(objective.weights(), objective.thresholds(), objective.units(), 0))));
        row.accept(
                "no prediction: the trace's mean length for all",
                whole.apply(peak.with((truth, random) ->
                        Prediction.LEARNED.describe(truth, random).withHint(meanTokens))));
        row.accept("told the exact lengths", whole.apply(peak.with(Prediction.EXACT)));
        row.accept("profile twice too fast", whole.apply(peak.misjudged(0.5)));
        row.accept("profile twice too slow", whole.apply(peak.misjudged(2)));
        row.accept(
                "no request streamed",
                whole.apply(peak.with((truth, random) ->
                        new Request(truth.promptTokens(), 1, Request.NO_LIMIT, false, Request.NO_HINT))));
    }

    private void otherTraffic(Trace conversations) {
        Markdown.table("Other traffic", "Trace", "Load", "Mean", "p95", "p99", "Late first tokens", "RoundRobin's");
        List<Setting> settings = new ArrayList<>(List.of(
                Setting.a100(conversations, 0.6),
                Setting.a100(conversations, 0.9),
                Setting.a100(conversations, 0.75, 1.5),
                Setting.a100(inputs.code(), 0.6),
                Setting.a100(inputs.code(), 0.9),
                Setting.a100(inputs.code(), 0.75, 1.15)));
        for (Workload workload : Workload.values()) {
            settings.addAll(List.of(Setting.a100(workload.trace(), 0.9), Setting.a100(workload.trace(), 0.75, 1.15)));
        }
        for (Setting setting : settings) {
            Runs baseline = setting.run(StrategyName.RoundRobin, inputs.seeds);
            Runs ours = setting.run(StrategyName.BidPrice, inputs.seeds);
            Markdown.row(
                    setting.trace().name(),
                    setting.loads().stream().map(String::valueOf).collect(Collectors.joining(" then ")),
                    ours.gainsOver(baseline),
                    ours.lateFirstTokens(),
                    baseline.lateFirstTokens());
        }
    }
}
