package dev.bidroute.router.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import io.vertx.core.buffer.Buffer;
import java.util.Arrays;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;

class ReplyReaderTest {
    private static final String CHAT_TOKEN = "data: {'choices':[{'delta':{'content':' é'}}],'usage':null}\n\n";

    static Stream<Arguments> streams() {
        return Stream.of(
                Arguments.of(
                        "chat",
                        1,
                        3,
                        "data: {'choices':[{'delta':{'role':'assistant','content':''}}]}\n\n" + CHAT_TOKEN.repeat(3)
                                + "data: [DONE]\n\n"),
                Arguments.of(
                        "CRLF and comments",
                        1,
                        2,
                        (": ping\n\n" + CHAT_TOKEN).repeat(2).replace("\n", "\r\n")),
                Arguments.of("merged tokens", 1, 8, "data:{'choices':[{'text':'" + " word".repeat(8) + "'}]}\n\n"),
                Arguments.of(
                        "closing usage", 1, 9, CHAT_TOKEN + "data: {'choices':[],'usage':{'completion_tokens':9}}\n\n"),
                Arguments.of(
                        "running usage",
                        1,
                        5,
                        "data: {'choices':[{'text':'a'}],'usage':{'completion_tokens':4}}\n\n" + CHAT_TOKEN),
                Arguments.of("two choices", 2, 3, CHAT_TOKEN.repeat(6)),
                Arguments.of(
                        "reasoning and tools",
                        1,
                        2,
                        "data: {'choices':[{'delta':{'reasoning':'a'}}]}\n\ndata:"
                                + " {'choices':[{'delta':{'tool_calls':[{'function':{'arguments':'{'}}]}}]}\n\n"),
                Arguments.of(
                        "responses",
                        1,
                        1,
                        "event: x\ndata: {'type':'response.output_text.delta','delta':'Hi'}\n\ndata:"
                                + " {'text':'Hi','type':'response.output_text.done'}\n\n"),
                Arguments.of(
                        "messages",
                        1,
                        6,
                        "data: {'type':'content_block_delta','delta':{'type':'text_delta','text':'a'}}\n\ndata:"
                                + " {'type':'message_delta','usage':{'output_tokens':6}}\n\n"));
    }

    private static ReplyReader read(String contentType, int sequences, String reply, int... cuts) {
        Buffer bytes = Buffer.buffer(reply.replace('\'', '"'));
        ReplyReader reader = ReplyReader.of(contentType, sequences);
        int from = 0;
        for (int cut : IntStream.concat(Arrays.stream(cuts), IntStream.of(bytes.length()))
                .toArray()) {
            reader.read(bytes.getBuffer(from, cut));
            from = cut;
        }
        reader.end();
        return reader;
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("streams")
    void countsTheSameWhereverAStreamIsCut(String name, int sequences, int tokens, String stream) {
        for (int first = 0; first <= stream.length(); first++) {
            for (int second = first; second <= stream.length(); second += 7) {
                assertThat(read("text/event-stream", sequences, stream, first, second)
                                .tokens())
                        .isEqualTo(tokens);
            }
        }
        assertThat(read(
                                "text/event-stream",
                                sequences,
                                stream,
                                IntStream.range(0, stream.length()).toArray())
                        .tokens())
                .isEqualTo(tokens);
    }

    @Test
    void findsTheUsageOfAWholeReplyAndNotWhatTheModelWrote() {
        String reply = "{'choices':[{'text':'" + "x".repeat(5000)
                + "\\'completion_tokens\\': 1'}],'usage':{'completion_tokens': 24}}";

        IntStream.range(reply.length() - 100, reply.length())
                .forEach(cut -> assertThat(
                                read("application/json", 2, reply, cut).tokens())
                        .isEqualTo(12));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            {'error':{'message':'m'}}                    | true
            {'type':'response.failed'}                   | true
            {'error':null,'choices':[{'text':'error'}]}  | false
            """)
    void noticesAFailureReportedInAStream(String event, boolean failed) {
        assertThat(read("text/event-stream", 1, "data: " + event + "\n\n").errorStatus() > 0)
                .isEqualTo(failed);
    }

    @Test
    void carriesOnAfterGarbageAndAnOverlongLine() {
        assertThat(read(
                                "text/event-stream",
                                1,
                                "data: {oops\n\ndata: {'a':'" + "x".repeat(1 << 20) + "'}\n\n" + CHAT_TOKEN)
                        .tokens())
                .isEqualTo(3);
    }
}
