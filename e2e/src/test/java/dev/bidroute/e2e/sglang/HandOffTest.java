package dev.bidroute.e2e.sglang;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.node.ObjectNode;
import com.sun.net.httpserver.HttpServer;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Http;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** SGLang's own router and ours, in front of the same two workers, which only note what they are sent. */
class HandOffTest {
    private static final String REPLY =
            "{\"choices\": [{\"text\": \"a\", \"finish_reason\": \"stop\"}], \"model_path\": \"m\"}";
    private static final BlockingQueue<JsonNode> TO_PREFILL = new LinkedBlockingQueue<>();
    private static final BlockingQueue<JsonNode> TO_DECODE = new LinkedBlockingQueue<>();
    private static final Deque<Runnable> CLEAN_UPS = new ArrayDeque<>();

    private static String ours;
    private static String theirs;

    private static String worker(BlockingQueue<JsonNode> bodies) throws IOException {
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 0);
        server.createContext("/", exchange -> {
            if (exchange.getRequestMethod().equals("POST")) {
                bodies.add(new ObjectMapper().readTree(exchange.getRequestBody()));
            }
            exchange.getResponseHeaders().set("Content-Type", "application/json");
            exchange.sendResponseHeaders(200, REPLY.length());
            exchange.getResponseBody().write(REPLY.getBytes(UTF_8));
            exchange.close();
        });
        server.start();
        CLEAN_UPS.push(() -> server.stop(0));
        return "http://127.0.0.1:" + server.getAddress().getPort();
    }

    @BeforeAll
    static void start(@TempDir Path directory) throws IOException {
        String prefill = worker(TO_PREFILL);
        String decode = worker(TO_DECODE);
        Path policy = Files.writeString(directory.resolve("policy.yaml"), """
apiVersion: bidroute.dev/v1alpha1
kind: RoutingPolicy
metadata: {name: split}
spec:
  workers:
    - {name: p, role: Prefill, handOff: Sglang, bootstrapPort: 9100, endpoints: ['%s']}
    - {name: d, role: Decode, endpoints: ['%s']}
""".formatted(prefill, decode));
        Command router = Command.start("./bidroute", "serve", "--policy=" + policy, "--port=0", "--admin-port=0");
        Command peer = Command.start(
                System.getenv("BIDROUTE_SGLANG_PYTHON"),
                "-m",
                "sglang_router.launch_router",
                "--host=127.0.0.1",
                "--port=30000",
                "--prometheus-host=127.0.0.1",
                "--pd-disaggregation",
                "--prefill",
                prefill,
                "9100",
                "--decode",
                decode);
        Stream.of(router, peer).forEach(command -> CLEAN_UPS.push(command::close));
        ours = router.awaitPrinted("Serving requests on (\\S+)\\s");
        theirs = "http://127.0.0.1:30000";
        await().atMost(Duration.ofMinutes(2)).ignoreExceptions().untilAsserted(() -> Http.get(theirs + "/readiness"));
    }

    @AfterAll
    static void stop() {
        CLEAN_UPS.forEach(Runnable::run);
    }

    /** What both workers were sent, with each room, which must be new, as 0. */
    private static JsonNode sentBy(String routerUrl, String path, String body) throws InterruptedException {
        assertThat(Http.post(routerUrl + path, body).statusCode()).isEqualTo(200);
        ObjectNode sent = (ObjectNode) TO_PREFILL.poll(10, TimeUnit.SECONDS);
        assertThat(TO_DECODE.poll(10, TimeUnit.SECONDS)).isEqualTo(sent);
        JsonNode room = sent.required("bootstrap_room");
        assertThat(room.isArray() ? room : List.of(room))
                .doesNotHaveDuplicates()
                .allMatch(each -> each.canConvertToLong() && each.asLong() > Integer.MAX_VALUE);
        return sent.put("bootstrap_room", room.toString().replaceAll("[0-9]+", "0"));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
/v1/completions      | {'model': 'm', 'prompt': 'a', 'max_tokens': 9}
/v1/completions      | {'model': 'm', 'prompt': 'a', 'max_tokens': 1, 'n': 3}
/v1/completions      | {'model': 'm', 'prompt': ['a']}
/v1/completions      | {'model': 'm', 'prompt': ['a', 'b'], 'n': 3}
/v1/chat/completions | {'model': 'm', 'messages': [{'role': 'user', 'content': 'a'}], 'max_completion_tokens': 9}
/v1/chat/completions | {'model': 'm', 'messages': [{'role': 'user', 'content': 'a'}], 'n': 2}
""")
    void weSendWhatItSends(String path, String template) throws InterruptedException {
        String body = template.replace('\'', '"');
        JsonNode expected = sentBy(theirs, path, body);
        JsonNode sent = sentBy(ours, path, body);

        // It also spells out the defaults of fields that the client left out.
        assertThat(expected.properties()).containsAll(sent.properties());
        assertThat(sent.fieldNames()).toIterable().contains("bootstrap_host", "bootstrap_port");
    }
}
