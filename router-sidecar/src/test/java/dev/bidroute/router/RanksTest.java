package dev.bidroute.router;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.router.rig.Rig;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

class RanksTest {
    private static final String HEADER = "X-data-parallel-rank";

    @AutoClose
    private final Rig rig = new Rig();

    private void start(boolean optsIn, int runningOnSecond) {
        rig.worker.reports("""
vllm:num_requests_running{engine="2",model_name="m"} 0.0
vllm:num_requests_running{engine="3",model_name="m"} %d.0
vllm:cache_config_info{block_size="16",engine="2",num_gpu_blocks="100"} 1.0
vllm:cache_config_info{block_size="16",engine="3",num_gpu_blocks="100"} 1.0
""".formatted(runningOnSecond));
        rig.start(Rig.policy("", "maxBatchSize: 2, dataParallelRanks: " + optsIn, rig.worker));
    }

    @Test
    void eachRankIsAWorkerWithItsOwnBatchCacheAndLoad() {
        start(true, 1);
        rig.awaitStatus("/workers/1/outside", 1);
        IntStream.range(0, 3).forEach(index -> rig.stream("a"));

        List<String> ranks = Stream.generate(() -> rig.worker.take().request().getHeader(HEADER))
                .limit(3)
                .toList();
        assertThat(ranks).containsOnly("0", "1");
        assertThat(rig.status().get("workers").findValuesAsText("url"))
                .containsExactly(rig.worker.url() + "#0", rig.worker.url() + "#1");
        assertThat(rig.status().get("workers").findValuesAsText("kvCacheTokens"))
                .containsOnly("1600");
    }

    @Test
    void withoutTheOptionStatusSaysThatRanksWereSeen() {
        start(false, 0);
        rig.stream("a");

        assertThat(rig.worker.take().request().getHeader(HEADER)).isNull();
        assertThat(rig.status().get("workers")).singleElement().satisfies(worker -> {
            assertThat(worker.get("ranks").asInt()).isEqualTo(2);
            assertThat(worker.get("warning").asText()).contains("dataParallelRanks");
        });
    }
}
