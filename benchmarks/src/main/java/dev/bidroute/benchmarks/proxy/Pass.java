package dev.bidroute.benchmarks.proxy;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.json.JsonObject;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import javax.sound.sampled.AudioFileFormat;
import javax.sound.sampled.AudioFormat;
import javax.sound.sampled.AudioInputStream;
import javax.sound.sampled.AudioSystem;

/** The kinds of work that generate nothing. A request has 8 texts of 1,000 bytes, or 5 s of audio. */
enum Pass {
    EMBEDDINGS("/v1/embeddings"),
    RERANK("/v1/rerank"),
    SCORE("/v1/score"),
    TRANSCRIPTION("/v1/audio/transcriptions");

    private static final List<String> TEXTS = Collections.nCopies(8, "word ".repeat(200));
    private static final int SAMPLES_PER_SECOND = 16_000;
    private static final int AUDIO_SECONDS = 5;

    final String path;

    Pass(String path) {
        this.path = path;
    }

    String contentType() {
        return this == TRANSCRIPTION ? "multipart/form-data; boundary=cut" : "application/json";
    }

    Buffer body() throws IOException {
        return switch (this) {
            case EMBEDDINGS -> JsonObject.of("input", TEXTS).toBuffer();
            case RERANK -> JsonObject.of("query", "word", "documents", TEXTS).toBuffer();
            case SCORE -> JsonObject.of("queries", "word", "documents", TEXTS).toBuffer();
            case TRANSCRIPTION -> form();
        };
    }

    private static Buffer form() throws IOException {
        String part = "--cut\r\nContent-Disposition: form-data; name=";
        ByteArrayOutputStream form = new ByteArrayOutputStream();
        // Every transcript is cut at the same length, whatever a model makes of silence.
        form.writeBytes((part + "language\r\n\r\nen\r\n" + part + "max_completion_tokens\r\n\r\n16\r\n" + part
                        + "file; filename=silence.wav\r\n\r\n")
                .getBytes(US_ASCII));
        int samples = SAMPLES_PER_SECOND * AUDIO_SECONDS;
        AudioSystem.write(
                new AudioInputStream(
                        new ByteArrayInputStream(new byte[2 * samples]),
                        new AudioFormat(SAMPLES_PER_SECOND, 16, 1, true, false),
                        samples),
                AudioFileFormat.Type.WAVE,
                form);
        return Buffer.buffer(form.toByteArray()).appendString("\r\n--cut--\r\n");
    }

    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT);
    }
}
