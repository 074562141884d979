package dev.bidroute.simulator.experiment;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.policy.Policy;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.simulator.results.Summary;
import dev.bidroute.simulator.trace.Tags;
import dev.bidroute.simulator.trace.Trace;
import dev.bidroute.simulator.trace.TraceRequest;
import dev.bidroute.simulator.trace.Workload;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Short forms of {@code benchmarks/run sharing}, on two A100s. */
class SharingTest {
    private static final double SECONDS = 140;
    private static final String FLEET = "workers: [{name: a100, simulatedReplicas: 2}]";

    private static RoutingPolicySpec spec(String fields) {
        return PolicyFile.withSpec("{mode: Simulated, " + fields + "}");
    }

    private static Stream<TraceRequest> traffic(String tenant, String model, Workload workload, double load) {
        Trace trace = workload.trace();
        return trace
                .poisson(
                        List.of(load * Fleet.of(spec(FLEET)).sustainableRate(trace)),
                        SECONDS,
                        new SplittableRandom((tenant + model).hashCode()))
                .stream()
                .map(request -> request.with(new Tags("default", tenant, model)));
    }

    /** Of the requests that arrive at least this far from the start and the end, where batches fill and drain. */
    @SafeVarargs
    private static Summary run(String fields, double marginSeconds, Stream<TraceRequest>... sources) {
        List<TraceRequest> all = Stream.of(sources)
                .flatMap(source -> source)
                .sorted(Comparator.comparingDouble(TraceRequest::arrivalSeconds))
                .toList();
        Policy policy = spec(fields).toCore();
        return Summary.of(
                Experiment.once(policy, Fleet.of(spec(fields)), all).measurements().stream()
                        .filter(one ->
                                Math.abs(one.request().arrivalSeconds() - SECONDS / 2) <= SECONDS / 2 - marginSeconds)
                        .toList(),
                policy,
                0);
    }

    @Test
    void aFloodLeavesAnotherTenantsFirstTokensInTime() {
        Summary quiet = run(
                        "tenants: [{name: flood}, {name: quiet}], queue: {maxLength: 1000}, " + FLEET,
                        0,
                        traffic("flood", "", Workload.CHAT, 3),
                        traffic("quiet", "", Workload.CHAT, 0.25))
                .tenants()
                .get("quiet");

        assertThat(quiet.rejected()).isZero();
        assertThat(quiet.firstToken().p95()).isLessThan(2);
    }

    @Test
    void theEnginesOwnAccountOfGpuTimeFollowsTheWeights() {
        Summary all = run(
                "tenants: [{name: a, weight: 1}, {name: b, weight: 2}, {name: c, weight: 4}], queue:"
                        + " {maxLength: 600, maxWait: 2s}, " + FLEET,
                40,
                traffic("a", "", Workload.LONG_OUTPUTS, 1),
                traffic("b", "", Workload.CHAT, 1),
                traffic("c", "", Workload.LONG_PROMPTS, 1));

        Map.of("a", 1.0, "b", 2.0, "c", 4.0)
                .forEach((name, weight) -> assertThat(all.tenants().get(name).gpuSeconds() / all.gpuSeconds())
                        .as(name)
                        .isCloseTo(weight / 7, withinPercentage(10)));
    }

    @Test
    void aModelOnItsOwnWorkerFaresAsItDoesAlone() {
        String groups = "workers: [{name: a, simulatedReplicas: 1, simulatedModels: [a]}, {name: b,"
                + " simulatedReplicas: 1, simulatedModels: [b]}]";
        Summary alone = run(groups, 0, traffic("", "b", Workload.CHAT, 0.25));
        Summary beside = run(
                        groups, 0, traffic("", "b", Workload.CHAT, 0.25), traffic("", "a", Workload.SUMMARIES, 1.5))
                .models()
                .get("b");

        assertThat(beside.completed()).isEqualTo(alone.requests());
        assertThat(beside.endToEnd().p95()).isCloseTo(alone.endToEnd().p95(), withinPercentage(5));
        assertThat(beside.firstToken().mean()).isCloseTo(alone.firstToken().mean(), withinPercentage(5));
    }

    @Test
    void theWeightOnTheTimeBetweenTokensKeepsStreamsWithinIt() {
        List<Double> slow = Stream.of(0, 10)
                .map(weight -> run(
                                "objective: {thresholds: {betweenTokens: 50ms}, weights: {tailBetweenTokens: " + weight
                                        + "}}, " + FLEET,
                                0,
                                traffic("", "", Workload.CHAT, 1.1))
                        .slowStreams())
                .toList();

        assertThat(slow.get(0)).isGreaterThan(0.2).isGreaterThan(2 * slow.get(1));
    }
}
