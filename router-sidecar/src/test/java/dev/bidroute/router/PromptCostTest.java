package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.router.rig.FakeWorker;
import dev.bidroute.router.rig.Reply;
import dev.bidroute.router.rig.Rig;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** What one prompt is taken to cost, as it shows in the wait of others. */
class PromptCostTest {
    @AutoClose
    private final Rig rig = new Rig();

    /** Its prefill would take ten seconds, so a request that had to wait it out would expire. */
    @Test
    void aLongPromptThatItsWorkerRefusedHoldsNobodyUp() {
        rig.start(Rig.policy("queue: {maxWait: 5s}", "profile: a100-80gb-llama3-8b, maxBatchSize: 8", rig.worker));
        Reply running = rig.stream("running");
        FakeWorker.Call first = rig.worker.take().stream().write(Rig.TOKEN);
        Rig.until(() -> running.soFar().equals(Rig.TOKEN));
        Reply refused = rig.stream("word".repeat(100_000));
        rig.worker.take().reply(400, "{}");
        assertThat(refused.status()).isEqualTo(400);
        rig.worker.answering();

        assertThat(rig.stream("short").status()).isEqualTo(200);

        first.end();
        assertThat(rig.settledOutcomes()).isEqualTo(Map.of("completed", 2, "worker_refused", 1));
    }

    private Reply message(int number, int tokens) {
        return rig.post(
                "/v1/messages",
                "{\"max_tokens\": 10, \"messages\": [{\"role\": \"user\", \"content\": \"%s\"}]}"
                        .formatted(number + "word".repeat(tokens)));
    }

    @Test
    void tokensThatWereReadFromTheCacheCountTowardAPromptsSize() {
        rig.start(Rig.policy("", "profile: unit, maxBatchSize: 8, kvCacheTokens: 50000", rig.worker));
        for (int number = 0; number < 20; number++) {
            Reply cached = message(number, 5005);
            rig.worker.take().reply(200, """
                    {"type": "message", "stop_reason": "end_turn",
                     "usage": {"input_tokens": 5, "cache_read_input_tokens": 5000, "output_tokens": 5}}""");
            cached.text();
        }
        rig.settledOutcomes();

        List<Reply> large = IntStream.range(20, 24)
                .mapToObj(number -> message(number, 40_000))
                .toList();

        for (int waiting = 3; waiting >= 0; waiting--) {
            FakeWorker.Call call = rig.worker.take();
            rig.awaitStatus("/queued", waiting);
            assertThat(rig.status().at("/workers/0/running").asInt()).isEqualTo(1);
            assertThat(rig.status().at("/workers/0/kvTokens").asInt()).isBetween(39_000, 41_000);
            call.reply(200, "{}");
        }
        assertThat(large).allMatch(reply -> reply.status() == 200);
    }
}
