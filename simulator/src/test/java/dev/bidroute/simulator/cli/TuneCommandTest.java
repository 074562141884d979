package dev.bidroute.simulator.cli;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TuneCommandTest {
    @TempDir
    Path directory;

    private Run tune(String spec, String options) throws IOException {
        Path policy = Files.writeString(directory.resolve("policy.yaml"), """
                apiVersion: bidroute.dev/v1alpha1
                kind: RoutingPolicy
                metadata: {name: chat, namespace: "a; b"}
                spec: {mode: Simulated, workers: [{name: a, profile: unit, maxBatchSize: 8, simulatedReplicas: 2}], %s}
                """.formatted(spec));
        return Run.of(Stream.concat(Stream.of("tune", "--policy=" + policy), Arrays.stream(options.split(" ")))
                .toArray(String[]::new));
    }

    @Test
    void mendsBadWeightsAndShowsItOnRequestsThatItDidNotSearchOn() throws IOException {
        JsonNode advice = tune(
                        "objective: {ageing: 1000}",
                        "--json --workload=4:1 --load=0.8,1.3 --duration=60s --tolerance=500")
                .json();

        assertThat(advice.get("changed").asBoolean()).isTrue();
        assertThat(advice.at("/heldBack/chosen/violations/firstToken").asDouble())
                .isLessThan(advice.at("/heldBack/current/violations/firstToken").asDouble());
        assertThat(advice.get("reason").asText()).contains("at a loss under your policy of");
        assertThat(advice.at("/highestRate/BidPrice").asDouble())
                .isGreaterThan(advice.at("/highestRate/RoundRobin").asDouble());
        assertThat(advice.at("/patch/spec/objective/weights")).hasSize(7);
        assertThat(advice.get("frontier").size()).isGreaterThan(1);
    }

    @Test
    void findsTheFleetThatCanBeWorkedOutByHand() throws IOException {
        // 17 requests a second of 2 s each keep 34 slots busy, which is more than four workers have.
        Path trace = Files.writeString(
                directory.resolve("t.csv"),
                IntStream.range(0, 1500)
                        .mapToObj(index -> index / 17.0 + ",10,100")
                        .collect(Collectors.joining("\n", "arrived_at,num_prefill_tokens,num_decode_tokens\n", "")));
        Path report = directory.resolve("report.html");

        assertThat(tune("objective: {targets: {firstTokenPercent: 99.9}}", "--trace=" + trace + " --report=" + report)
                        .out())
                .contains("BidPrice 5, RoundRobin 5.", "kubectl patch routingpolicy chat --type merge -p '{\"spec\":")
                .as("16 slots serve 8 a second")
                .containsPattern("requests a second: BidPrice [78]\\.\\d+, RoundRobin [78]\\.");
        assertThat(report).content().contains("\"frontier\":[[");
    }

    @Test
    void saysWhenThereIsNothingToTune() throws IOException {
        assertThat(tune("", "--workload=4:1 --load=0.2 --duration=30s").out()).contains("nothing to tune");
    }
}
