package dev.bidroute.benchmarks.proxy;

import dev.bidroute.benchmarks.report.Markdown;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.json.JsonObject;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** How much of a worker's rate is left with the router in front of it, for work that generates nothing. */
@Command(name = "embeddings", description = "The rate of embeddings through the router, beside the direct one.")
public final class EmbeddingsBenchmark implements Callable<Integer> {
    private static final int CLIENTS = 16;
    private static final int REQUESTS_EACH = 6;
    private static final int ROUNDS = 5;
    private static final int BARE_MILLIS = 100;
    private static final String BODY =
            JsonObject.of("input", Collections.nCopies(8, "word ".repeat(200))).encode();

    @Option(
            names = "--worker",
            paramLabel = "URL",
            description = "An engine that embeds. Default: a bare worker that takes 0.1 s for any request.")
    private @Nullable String worker;

    @Option(names = "--max-batch-size", description = "In the router's policy. Default: 256.")
    private int maxBatchSize = 256;

    private final Vertx vertx = Vertx.vertx();
    private final HttpClient client = vertx.createHttpClient(new PoolOptions().setHttp1MaxSize(CLIENTS));

    /** The two take turns, after a round each to warm up. */
    @Override
    public Integer call() throws IOException, InterruptedException {
        String direct = worker != null ? worker : bareWorker();
        try (Server router = Contender.BIDROUTE.start(List.of(direct), "maxBatchSize: " + maxBatchSize)) {
            Stream.of(direct, router.url()).forEach(this::seconds);
            double directSeconds = 0;
            double routedSeconds = 0;
            for (int round = 0; round < ROUNDS; round++) {
                directSeconds += seconds(direct);
                routedSeconds += seconds(router.url());
            }
            double requests = CLIENTS * REQUESTS_EACH * ROUNDS;
            Markdown.table("16 clients, 8 texts of 1,000 bytes a request", "Direct, a second", "Routed", "Share");
            Markdown.row(
                    Markdown.format("%.1f", requests / directSeconds),
                    Markdown.format("%.1f", requests / routedSeconds),
                    Markdown.format("%.0f%%", 100 * directSeconds / routedSeconds));
        }
        return 0;
    }

    private String bareWorker() {
        BareWorker bare = new BareWorker(BARE_MILLIS);
        Load.join(vertx.deployVerticle(bare));
        return bare.url();
    }

    private double seconds(String baseUrl) {
        long startNanos = System.nanoTime();
        Load.join(Future.all(Stream.generate(() -> sendInTurn(baseUrl, REQUESTS_EACH))
                .limit(CLIENTS)
                .toList()));
        return (System.nanoTime() - startNanos) / 1e9;
    }

    private Future<Void> sendInTurn(String baseUrl, int requests) {
        RequestOptions options = new RequestOptions()
                .setMethod(HttpMethod.POST)
                .setAbsoluteURI(baseUrl + "/v1/embeddings")
                .putHeader("Content-Type", "application/json");
        return requests == 0
                ? Future.succeededFuture()
                : client.request(options)
                        .compose(request -> request.send(BODY)
                                .expecting(HttpResponseExpectation.SC_OK)
                                .compose(HttpClientResponse::body))
                        .compose(reply -> sendInTurn(baseUrl, requests - 1));
    }
}
