package dev.bidroute.simulator.cli;

import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.simulator.experiment.Experiment;
import dev.bidroute.simulator.experiment.Fleet;
import dev.bidroute.simulator.experiment.Prediction;
import dev.bidroute.simulator.results.HtmlReport;
import dev.bidroute.simulator.results.Result;
import dev.bidroute.simulator.results.ResultJson;
import dev.bidroute.simulator.results.Table;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceRequest;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

@Command(
        name = "simulate",
        description = "Compares strategies in virtual time.",
        sortOptions = false,
        footer = "%nExample: bidroute simulate --policy examples/simulated.yaml --load 0.75,1.15 --duration 300s")
final class SimulateCommand implements Runnable {

    private static final List<Double> DEFAULT_LOADS = List.of(0.75, 1.15);
    private static final double DEFAULT_DURATION_SECONDS = 300;
    private static final int MAX_SEEDS = 1000;

    private enum Count {
        ALL,
        FINISHED
    }

    @Spec
    private CommandSpec command;

    @Option(names = "--policy", paramLabel = "FILE", required = true, description = "The RoutingPolicy.")
    private Path policyFile;

    @Mixin
    private TraceOptions traceOptions;

    @Option(
            names = "--strategies",
            paramLabel = "NAME",
            split = ",",
            description = "Any of ${COMPLETION-CANDIDATES}. Default: all.")
    private List<StrategyName> strategies = List.of(StrategyName.values());

    @Option(
            names = "--load",
            paramLabel = "FRACTION",
            split = ",",
            description = "Poisson arrivals in phases of equal length, each at this fraction of the fleet's highest"
                    + " sustainable rate. Default: the trace's own times, or 0.75,1.15 if it has none.")
    private List<Double> loads = List.of();

    @Option(
            names = "--duration",
            paramLabel = "TIME",
            description = "How long requests arrive. Default: the whole trace, or 300s of Poisson arrivals.")
    private @Nullable Duration duration;

    @Option(
            names = "--prediction",
            paramLabel = "KIND",
            description =
                    "Output lengths are learned (the default), exact, or noisy: the truth times Uniform(0.8, 1.2).")
    private Prediction prediction = Prediction.LEARNED;

    @Option(
            names = "--count",
            paramLabel = "WHICH",
            description = "all (the default) drains and counts every request; finished counts those that end within"
                    + " the duration.")
    private Count count = Count.ALL;

    @Option(names = "--seeds", paramLabel = "N", description = "Report means over N runs. Default: 1.")
    private int seeds = 1;

    @Option(names = "--report", paramLabel = "FILE.html", description = "Also write a self-contained report.")
    private @Nullable Path reportFile;

    @Option(names = "--json", description = "Print JSON, in seconds, in place of the table.")
    private boolean json;

    /** A run's arrivals, with a description for the reader. */
    private record Traffic(
            String description, double durationSeconds, Function<RandomGenerator, List<TraceRequest>> requests) {}

    @Override
    public void run() {
        Main.require(seeds >= 1 && seeds <= MAX_SEEDS, "--seeds must be from 1 to " + MAX_SEEDS);
        Main.require(
                loads.stream().allMatch(load -> load > 0 && load <= 100),
                "Each --load must be above 0 and at most 100");
        Main.require(
                reportFile == null
                        || Files.isDirectory(reportFile.toAbsolutePath().resolveSibling(".")),
                reportFile + ": its directory does not exist");
        RoutingPolicySpec policy = PolicyFile.read(policyFile).getSpec();
        Fleet fleet = Fleet.of(policy);
        Traffic traffic = traffic(traceOptions.load(), fleet);
        double countUntilSeconds = count == Count.ALL ? Double.POSITIVE_INFINITY : traffic.durationSeconds();
        List<StrategyName> compared = strategies.stream().distinct().toList();
        List<Result> results;
        try (Progress progress = new Progress(command.commandLine().getErr())) {
            AtomicInteger done = new AtomicInteger();
            results = new Experiment(policy.toCore(), fleet, traffic.requests(), prediction, countUntilSeconds)
                    .compare(
                            compared,
                            seeds,
                            () -> progress.show("Simulated " + done.incrementAndGet() + " of " + compared.size() * seeds
                                    + " runs"));
        }
        String method = method(policy, fleet, traffic);
        command.commandLine()
                .getOut()
                .println(
                        json
                                ? ResultJson.comparison(results)
                                : method + "\n\n" + Table.text(results).stripTrailing());
        if (reportFile != null) {
            try {
                Files.writeString(reportFile, HtmlReport.render(method, results));
            } catch (IOException e) {
                throw new BadInputException(reportFile + ": cannot be written: " + e.getMessage(), e);
            }
        }
    }

    private Traffic traffic(Trace trace, Fleet fleet) {
        if (loads.isEmpty() && trace.timed()) {
            List<TraceRequest> recorded =
                    trace.asRecorded(duration == null ? Double.POSITIVE_INFINITY : Main.seconds(duration));
            double seconds =
                    duration == null ? recorded.get(recorded.size() - 1).arrivalSeconds() : Main.seconds(duration);
            return new Traffic(trace.name() + " at its own times", seconds, random -> recorded);
        }
        List<Double> phases = loads.isEmpty() ? DEFAULT_LOADS : loads;
        double seconds = duration == null ? DEFAULT_DURATION_SECONDS : Main.seconds(duration);
        double fullRate = fleet.sustainableRate(trace);
        List<Double> rates = phases.stream().map(load -> load * fullRate).toList();
        String description = String.format(
                Locale.ROOT,
                "lengths from %s at load %s (1 is %.1f requests/s)",
                trace.name(),
                phases.stream().map(String::valueOf).collect(Collectors.joining(" then ")),
                fullRate);
        return new Traffic(description, seconds, random -> trace.poisson(rates, seconds, random));
    }

    private String method(RoutingPolicySpec policy, Fleet fleet, Traffic traffic) {
        return String.format(
                Locale.ROOT,
                "Simulated: %d workers, %s, for %.0fs.%nPrediction: %s. Counted: %s. Seeds: %d. Late: over %s"
                        + " end to end, %s to the first token, or rejected.",
                fleet.members().size(),
                traffic.description(),
                traffic.durationSeconds(),
                prediction.name().toLowerCase(Locale.ROOT),
                count.name().toLowerCase(Locale.ROOT),
                seeds,
                policy.objective().thresholds().endToEnd(),
                policy.objective().thresholds().firstToken());
    }
}
