package dev.bidroute.e2e.vllm;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import javax.sound.sampled.AudioFileFormat;
import javax.sound.sampled.AudioFormat;
import javax.sound.sampled.AudioInputStream;
import javax.sound.sampled.AudioSystem;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An engine that transcribes, and one whose model has a sliding-window layer. */
class OddModelsTest {
    private static final int SAMPLES_PER_SECOND = 16_000;
    private static final String LAYERS = "{'layer_types':['sliding_attention','full_attention'],'sliding_window':1024}";

    @AutoClose
    private static Vllm whisper;

    @AutoClose
    private static Vllm hybrid;

    @AutoClose
    private static Router router;

    @BeforeAll
    static void start() {
        whisper = new Vllm("whisper", 8007, "", "--served-model-name whisper");
        hybrid = new Vllm(8008, "", "--max-num-seqs 128 --hf-overrides " + LAYERS.replace('\'', '"'));
        Stream.of(whisper, hybrid).forEach(Vllm::awaitHealth);
        router = new Router(
                List.of(),
                Router.group("hybrid", "profile: unit, maxBatchSize: 128", hybrid),
                Router.group("whisper", "maxBatchSize: 8", whisper));
    }

    /** Noise, so that the form has every byte in it. */
    private static byte[] form(int seconds, String fields) throws IOException {
        String part = "--cut\r\nContent-Disposition: form-data; name=";
        ByteArrayOutputStream form = new ByteArrayOutputStream();
        for (String field : fields.split(" ", -1)) {
            form.writeBytes((part + field.replace("=", "\r\n\r\n") + "\r\n").getBytes(US_ASCII));
        }
        form.writeBytes((part + "file; filename=noise.wav\r\n\r\n").getBytes(US_ASCII));
        byte[] noise = new byte[2 * SAMPLES_PER_SECOND * seconds];
        new Random(seconds).nextBytes(noise);
        AudioFormat format = new AudioFormat(SAMPLES_PER_SECOND, 16, 1, true, false);
        AudioSystem.write(
                new AudioInputStream(new ByteArrayInputStream(noise), format, noise.length / 2),
                AudioFileFormat.Type.WAVE,
                form);
        form.writeBytes("\r\n--cut--\r\n".getBytes(US_ASCII));
        return form.toByteArray();
    }

    /** Over 30 s, the engine cuts the audio in two and joins the texts with a space. */
    @ParameterizedTest(name = "{0} of {1} s, streamed: {2}")
    @CsvSource({
        "transcriptions, 2, false, 12",
        "transcriptions, 2, true, 12",
        "transcriptions, 40, false, 25",
        "translations, 2, false, 12"
    })
    void audioIsAnsweredAsByTheEngine(String task, int seconds, boolean streamed, int letters) throws IOException {
        byte[] form = form(seconds, "model=whisper language=en max_completion_tokens=12 stream=" + streamed);
        double completed = router.count("completed");

        List<Answer> answers = Stream.of(whisper.api, router.api)
                .map(server -> server.begin(
                                "POST", "/v1/audio/" + task, form, "Content-Type", "multipart/form-data; boundary=cut")
                        .join())
                .toList();

        Answer routed = answers.get(1);
        assertThat(streamed ? routed.text() : routed.json().path("text").asText())
                .as(routed.body())
                .hasSize(letters);
        assertThat(routed.essence()).isEqualTo(answers.get(0).essence());
        await().until(() -> router.count("completed") == completed + 1);
    }

    /** Each has a prompt of ASCII tokens of its own, and takes six blocks of 128 tokens, all within the window. */
    private static List<CompletableFuture<Answer>> shortRequests(int from, int count) {
        return IntStream.range(from, from + count)
                .mapToObj(number -> router.api.begin(
                        "POST",
                        "/v1/completions",
                        "{'model': 'tiny', 'stream': true, 'max_tokens': 120, 'prompt': "
                                + new Random(number).ints(645, 0, 90).boxed().toList() + "}"))
                .toList();
    }

    @Test
    void aCacheThatHoldsLessThanItStatesIsNotOverfilled() {
        assertThat(router.status("/workers/0/kvCacheTokens").asInt()).isGreaterThan(128 * 700);
        assertThat(shortRequests(0, 32)).allMatch(answer -> answer.join().status() == 200);

        List<CompletableFuture<Answer>> burst = shortRequests(32, 128);

        IntSummaryStatistics running = new IntSummaryStatistics();
        await().atMost(Duration.ofMinutes(2)).until(() -> {
            running.accept(router.status("/workers/0/running").asInt());
            return burst.stream().allMatch(CompletableFuture::isDone);
        });
        assertThat(burst).extracting(answer -> answer.join().text().length()).containsOnly(120);
        // By the stated size, over 120 would run.
        assertThat(running.getMax()).isBetween(60, 65_536 / 645);
    }
}
