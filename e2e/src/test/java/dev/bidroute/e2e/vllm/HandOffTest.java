package dev.bidroute.e2e.vllm;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A prefill and a decode engine, which pass the KV cache by NIXL. */
class HandOffTest {
    @AutoClose
    private static Vllm prefill;

    @AutoClose
    private static Vllm decode;

    @AutoClose
    private static Router router;

    private static Vllm engine(int port, String role) {
        return new Vllm(
                port,
                "VLLM_NIXL_SIDE_CHANNEL_HOST=127.0.0.1 VLLM_NIXL_SIDE_CHANNEL_PORT=" + (port - 2000),
                "--kv-transfer-config {'kv_connector':'NixlConnector','kv_buffer_device':'cpu','kv_role':'%s'}"
                        .formatted(role)
                        .replace('\'', '"'));
    }

    @BeforeAll
    static void start() {
        prefill = engine(8003, "kv_producer");
        decode = engine(8004, "kv_consumer");
        Stream.of(prefill, decode).forEach(Vllm::awaitHealth);
        router = new Router(
                List.of(),
                Router.group("p", "role: Prefill, maxBatchSize: 8", prefill),
                Router.group("d", "role: Decode, maxBatchSize: 8", decode));
    }

    private static double transferredTokens() {
        return decode.metric("vllm:prompt_tokens_by_source_total", "source=\"external_kv_transfer\"");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            /v1/completions      | {'prompt': 'TEXT', 'max_tokens': 16}
            /v1/chat/completions | {'messages': [{'role': 'user', 'content': 'TEXT'}], 'max_tokens': 16, 'stream': true}
            /v1/messages | {'model':'tiny','messages':[{'role':'user','content':'TEXT'}],'max_tokens':16,'stream':true}
            /v1/responses        | {'input': 'TEXT', 'max_output_tokens': 16, 'stream': true}
            """)
    void thePromptIsComputedOnceAndTheOutputIsTheSame(String path, String template) {
        String body = template.replace("TEXT", path.repeat(40));
        double before = transferredTokens();

        Answer routed = router.api.post(path, body);

        assertThat(routed.text())
                .hasSize(16)
                .isEqualTo(prefill.api.post(path, body).text());
        assertThat(transferredTokens() - before).isGreaterThan(380);
    }
}
