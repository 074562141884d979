package dev.bidroute.benchmarks.proxy;

import dev.bidroute.benchmarks.report.Markdown;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** How much of a worker's rate is left with the router in front of it, for work that generates nothing. */
@Command(name = "embeddings", description = "The rate of work that generates nothing, routed and direct.")
public final class EmbeddingsBenchmark implements Callable<Integer> {
    private static final int CLIENTS = 16;
    private static final int REQUESTS_EACH = 6;
    private static final int ROUNDS = 5;
    private static final int BARE_MILLIS = 100;

    @Option(
            names = "--worker",
            paramLabel = "URL",
            description = "An engine that serves the routes. Default: a bare worker that takes 0.1 s for any request.")
    private @Nullable String worker;

    @Option(names = "--routes", split = ",", description = "Any of ${COMPLETION-CANDIDATES}. Default: all.")
    private List<Pass> passes = List.of(Pass.values());

    @Option(names = "--max-batch-size", description = "In the router's policy. Default: 256.")
    private int maxBatchSize = 256;

    private final Vertx vertx = Vertx.vertx();
    private final HttpClient client = vertx.createHttpClient(new PoolOptions().setHttp1MaxSize(CLIENTS));

    @Override
    public Integer call() throws IOException, InterruptedException {
        String direct = worker != null ? worker : bareWorker();
        try (Server router = Contender.BIDROUTE.start(List.of(direct), "maxBatchSize: " + maxBatchSize)) {
            Markdown.table("Requests a second from 16 clients", "Route", "Direct", "Routed", "Share");
            for (Pass pass : passes) {
                compare(pass, direct, router.url());
            }
        }
        return 0;
    }

    /** The two take turns, after a round each to warm up. */
    private void compare(Pass pass, String direct, String routed) throws IOException {
        seconds(pass, direct);
        seconds(pass, routed);
        double directSeconds = 0;
        double routedSeconds = 0;
        for (int round = 0; round < ROUNDS; round++) {
            directSeconds += seconds(pass, direct);
            routedSeconds += seconds(pass, routed);
        }
        double requests = CLIENTS * REQUESTS_EACH * ROUNDS;
        Markdown.row(
                pass,
                Markdown.format("%.1f", requests / directSeconds),
                Markdown.format("%.1f", requests / routedSeconds),
                Markdown.format("%.0f%%", 100 * directSeconds / routedSeconds));
    }

    private String bareWorker() {
        BareWorker bare = new BareWorker(BARE_MILLIS, BARE_MILLIS);
        Load.join(vertx.deployVerticle(bare));
        return bare.url();
    }

    private double seconds(Pass pass, String baseUrl) throws IOException {
        RequestOptions options = new RequestOptions()
                .setMethod(HttpMethod.POST)
                .setAbsoluteURI(baseUrl + pass.path)
                .putHeader("Content-Type", pass.contentType());
        Buffer body = pass.body();
        long startNanos = System.nanoTime();
        Load.join(Future.all(Stream.generate(() -> sendInTurn(options, body, REQUESTS_EACH))
                .limit(CLIENTS)
                .toList()));
        return (System.nanoTime() - startNanos) / 1e9;
    }

    private Future<Void> sendInTurn(RequestOptions options, Buffer body, int requests) {
        return requests == 0
                ? Future.succeededFuture()
                : client.request(options)
                        .compose(request -> request.send(body)
                                .expecting(HttpResponseExpectation.SC_OK)
                                .compose(HttpClientResponse::body))
                        .compose(reply -> sendInTurn(options, body, requests - 1));
    }
}
