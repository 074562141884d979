package dev.bidroute.e2e.vllm;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.bidroute.e2e.Http;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.function.DoubleSupplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** An engine with two data-parallel ranks, and one whose small cache has to evict. */
class RanksAndCacheTest {
    private static final int PROMPT_LETTERS = 4200;

    @AutoClose
    private static Vllm ranked;

    @AutoClose
    private static Vllm small;

    @BeforeAll
    static void start() {
        ranked = new Vllm(8011, "", "--data-parallel-size 2");
        small = new Vllm(8012, "", "--enable-prompt-tokens-details --max-model-len 8192 --num-gpu-blocks-override 256");
        Stream.of(ranked, small).forEach(Vllm::awaitHealth);
    }

    private static double servedBy(int rank) {
        return ranked.metric("vllm:request_success_total", "engine=\"" + rank + "\"");
    }

    private static String completion(int document, int tokens) {
        String text = new Random(document)
                .ints(PROMPT_LETTERS, 'a', 'z' + 1)
                .mapToObj(Character::toString)
                .collect(Collectors.joining());
        return "{'prompt': '" + text + "', 'max_tokens': " + tokens + "}";
    }

    @Test
    void eachRankRunsWhatTheRouterHasBookedOnIt() {
        try (Router router =
                new Router(List.of(), Router.group("all", "maxBatchSize: 1, dataParallelRanks: true", ranked))) {
            assertThat(router.status("/workers").findValuesAsText("ranks")).containsExactly("2", "2");
            List<CompletableFuture<Answer>> answers = IntStream.range(0, 12)
                    .mapToObj(index ->
                            router.api.begin("POST", "/v1/completions", "{'prompt': 'Hello', 'max_tokens': 40}"))
                    .toList();
            assertThat(answers).allMatch(answer -> answer.join().status() == 200);

            List<String> booked = router.admin
                    .get("/dashboard.json")
                    .json()
                    .at("/insight/decisions")
                    .findValuesAsText("worker");
            for (int rank : List.of(0, 1)) {
                int expected = Collections.frequency(booked, ranked.api.url() + "#" + rank);
                assertThat(expected).isPositive();
                await().untilAsserted(() -> assertThat(servedBy(rank)).isEqualTo(expected));
            }
        }
    }

    /** The share of the prompts' tokens by which the router's belief is out, as these documents are asked about. */
    private static double errorOn(Router router, IntStream documents) {
        DoubleSupplier checked = () -> Http.metric(router.admin.url(), "bidroute_cache_checked_tokens_total");
        DoubleSupplier misjudged = () -> Http.metric(router.admin.url(), "bidroute_cache_misjudged_tokens_total");
        double checkedBefore = checked.getAsDouble();
        double misjudgedBefore = misjudged.getAsDouble();
        documents.forEach(document -> assertThat(router.api
                        .post("/v1/completions", completion(document, 2))
                        .status())
                .isEqualTo(200));
        router.awaitStatus("/running", 0);
        return (misjudged.getAsDouble() - misjudgedBefore) / (checked.getAsDouble() - checkedBefore);
    }

    @Test
    void theBeliefOfWhatIsCachedStaysWithinATenthOfThePrompts() {
        try (Router router = new Router(List.of(), Router.group("all", "maxBatchSize: 8", small))) {
            Random random = new Random(1);
            Map<String, Double> errors = new LinkedHashMap<>();
            errorOn(router, random.ints(60, 0, 12));
            errors.put("under eviction", errorOn(router, random.ints(60, 0, 12)));
            small.restart();
            router.awaitStatus("/workers/0/healthy", true);
            errors.put("after a restart", errorOn(router, random.ints(30, 0, 12)));

            System.out.println("Error in the belief of the cache: " + errors);
            assertThat(small.metric("vllm:prefix_cache_hits_total") / small.metric("vllm:prefix_cache_queries_total"))
                    .isBetween(0.2, 0.8);
            assertThat(errors)
                    .allSatisfy((when, error) -> assertThat(error).as(when).isLessThan(0.1));
        }
    }
}
