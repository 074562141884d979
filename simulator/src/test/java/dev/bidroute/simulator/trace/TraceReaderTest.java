package dev.bidroute.simulator.trace;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.withinPercentage;

import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.crds.input.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TraceReaderTest {
    private static final List<TraceRequest> EXPECTED =
            List.of(new TraceRequest(0, 100, 20), new TraceRequest(1.5, 3000, 7));

    @TempDir
    Path directory;

    private Trace read(String text) throws IOException {
        return TraceReader.read(Files.writeString(directory.resolve("t"), text));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "TIMESTAMP,ContextTokens,GeneratedTokens\n2023-11-16 23:59:59.0000000,100,20\n2023-11-17"
                        + " 00:00:00.5000000,3000,7",
                "TIMESTAMP,ContextTokens,GeneratedTokens\n2024-05-10 00:00:00+00:00,100,20\n2024-05-10"
                        + " 01:00:01.5+01:00,3000,7",
                "arrived_at,num_prefill_tokens,num_decode_tokens\n0.0,100,20\n1.5,3.00E+03,7\n",
                "Timestamp,Model,Request tokens,Response tokens,Log Type\n5,A,100,20,API log\n6,A,9,0,API"
                        + " log\n6.5,B,3000,7,API log",
                """
        # A title
        {"timestamp": 0, "input_length": 100, "output_length": 20}
        {"timestamp": 1500, "input_length": 3000, "output_length": 7}""",
                """
        {"chat_id": 1, "timestamp": 61.0, "input_length": 100, "output_length": 20}
        {"chat_id": 2, "timestamp": 62.5, "input_length": 3000, "output_length": 7}""",
                "\uFEFFMy trace\r\n\r\nNote;ARRIVED_AT;Num Prefill"
                        + " Tokens;num_decode_tokens\r\nx;1.5;3000;7\r\n;;;\r\n\"a;b\";0;100;20\r\n"
            })
    void recognisesEachFormatFromItsContent(String text) throws IOException {
        assertThat(read(text).requests().stream().map(request -> request.with(Tags.NONE)))
                .isEqualTo(EXPECTED);
    }

    @Test
    void anyFormatCanNameTenantsAndModels() throws IOException {
        assertThat(read("ContextTokens,GeneratedTokens,Tenant,Model\n1,2,Team A,org/m")
                        .requests()
                        .get(0)
                        .tags())
                .isEqualTo(new Tags("default", "Team A", "org/m"));
    }

    @Test
    void aFileWithNoTimesGivesLengthsOnly() throws IOException {
        assertThat(read("num_prefill_tokens,num_decode_tokens\n100,20").timed()).isFalse();
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "1,ten,5 | t:3: num_prefill_tokens is \"ten\"",
                "1,-4,5 | t:3: num_prefill_tokens is \"-4\"",
                "1,1.000,5 | t:3: num_prefill_tokens is \"1.000\"",
                "1,10 | t:3: num_decode_tokens is missing",
                "1,1,000,5 | t:3: has more fields than the header",
                "noon,10,5 | t:3: arrived_at is \"noon\""
            })
    void namesTheLineAndFieldOfABadRow(String row, String message) {
        assertThatThrownBy(() -> read("arrived_at,num_prefill_tokens,num_decode_tokens\n0,1,1\n" + row))
                .isInstanceOf(BadInputException.class)
                .hasMessageContaining(message);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "a,b\n1,2", "{\"a\": 1}"})
    void saysWhichFormatsItKnows(String text) {
        assertThatThrownBy(() -> read(text))
                .hasMessageContaining("not a trace in a known format")
                .hasMessageContaining("ContextTokens");
    }

    @ParameterizedTest
    @CsvSource({"LONG_OUTPUTS, 0.25", "LONG_PROMPTS, 4"})
    void builtInWorkloadsHaveTheRatioInTheirName(Workload workload, double ratio) {
        List<TraceRequest> requests = workload.trace().requests();

        assertThat(requests.stream().mapToDouble(TraceRequest::promptTokens).sum()
                        / requests.stream()
                                .mapToDouble(TraceRequest::outputTokens)
                                .sum())
                .isCloseTo(ratio, withinPercentage(3));
    }

    @Test
    void readsTheWholeBlocksOfMooncakesHashIds() throws IOException {
        assertThat(read("{\"timestamp\": 0, \"input_length\": 1100, \"output_length\": 1, \"hash_ids\": [7, 8, 9]}")
                        .requests()
                        .get(0)
                        .prefix())
                .isEqualTo(Prefix.of(new long[] {7, 8}, 512));
    }

    @Test
    void readsWhatARouterRecordedAndRefusesANewerVersion() throws IOException {
        String row = """
 {"version":%d,"arrived_seconds":9.5,"prompt_tokens":600,"output_tokens":7,"estimated":false,\
 "sequences":2,"class":"chat","block_tokens":256,"hash_ids":[4,5]}""";
        assertThat(read(row.formatted(1)).requests())
                .hasSize(2)
                .containsOnly(new TraceRequest(0, 600, 7, Prefix.of(new long[] {4, 5}, 256), new Tags("chat", "", "")));
        assertThatThrownBy(() -> read(row.formatted(2))).hasMessageContaining("newer release");
    }
}
