package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.router.rig.FakeWorker;
import dev.bidroute.router.rig.Reply;
import dev.bidroute.router.rig.Rig;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** How SGLang's hand-off ends. The tests in e2e hold its bodies against those of SGLang's own router. */
class BootstrapTest {
    @AutoClose
    private final Rig rig = new Rig();

    private final FakeWorker prefill = rig.anotherWorker();
    private final FakeWorker decode = rig.worker;

    @BeforeEach
    void start() {
        prefill.reports("sglang:num_running_reqs 0");
        rig.start(Rig.policyOf(
                Rig.group("p", "role: Prefill, bootstrapPort: 9000", prefill), Rig.group("d", "role: Decode", decode)));
    }

    @Test
    void bothWorkersGetOneBodyAtOnceAndTheDecodeWorkersReplyIsTheAnswer() {
        Reply reply = rig.stream("a");
        FakeWorker.Call first = prefill.take();
        FakeWorker.Call second = decode.take();
        second.stream().write(Rig.TOKEN + "data: [DONE]\n\n").end();
        first.stream()
                .write("data: {\"choices\":[{\"text\":\"thrown away\"}]}\n\ndata: [DONE]\n\n")
                .end();

        assertThat(first.body())
                .isEqualTo(second.body())
                .contains("\"bootstrap_host\":\"127.0.0.1\",\"bootstrap_port\":9000,\"bootstrap_room\":");
        assertThat(reply.text()).startsWith(Rig.TOKEN).doesNotContain("thrown away");
        assertThat(rig.settledOutcomes()).isEqualTo(Map.of("completed", 1));
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aRefusalByEitherIsTheAnswerAndTheOtherIsToldToStop(boolean byPrefill) {
        Reply reply = rig.stream("a");
        List<FakeWorker.Call> calls = List.of(prefill.take(), decode.take());
        calls.get(byPrefill ? 0 : 1).reply(422, "no");

        assertThat(reply.text()).isEqualTo("no");
        assertThat(calls.get(byPrefill ? 1 : 0).closed()).succeedsWithin(Rig.PATIENCE);
        assertThat(rig.settledOutcomes()).isEqualTo(Map.of("worker_refused", 1));
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aSecondTryGoesToBothAgainWithANewRoom(boolean prefillDies) {
        Reply reply = rig.stream("a");
        List<FakeWorker.Call> calls = List.of(prefill.take(), decode.take());
        calls.get(prefillDies ? 0 : 1).die();

        prefill.take().reply(200, "{}");
        FakeWorker.Call again = decode.take();
        again.reply(200, "served");
        assertThat(again.body())
                .contains("bootstrap_room")
                .isNotEqualTo(calls.get(0).body());
        assertThat(reply.text()).isEqualTo("served");
    }

    @Test
    void aClientThatLeavesFreesBoth() {
        Reply reply = rig.stream("a");
        List<FakeWorker.Call> calls = List.of(prefill.take(), decode.take());
        reply.leave();

        assertThat(calls).allSatisfy(call -> assertThat(call.closed()).succeedsWithin(Rig.PATIENCE));
        assertThat(rig.settledOutcomes()).isEqualTo(Map.of("client_left", 1));
    }
}
