package dev.bidroute.benchmarks.proxy;

import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpResponseExpectation;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.apache.commons.math3.stat.descriptive.DescriptiveStatistics;

/** The client side of the cost benchmarks. It runs on one event loop of its own. */
final class Load implements AutoCloseable {
    static final long SHORT_STREAM_MILLIS = (long) BareWorker.SHORT_CHUNKS * BareWorkers.CHUNK_MILLIS;

    private static final int PATIENCE_SECONDS = 300;
    private static final String STREAM =
            "{\"model\": \"bare\", \"prompt\": \"Hello\", \"stream\": true, \"max_tokens\": 100000}";

    private final Vertx vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    private final Context loop = vertx.getOrCreateContext();
    private final HttpClient client =
            vertx.createHttpClient(new HttpClientOptions(), new PoolOptions().setHttp1MaxSize(20_000));
    private final List<Future<Boolean>> streams = new ArrayList<>();
    private final AtomicLong chunks = new AtomicLong();
    private final String baseUrl;

    Load(String baseUrl) {
        this.baseUrl = baseUrl;
    }

    static <T> T join(Future<T> future) {
        return future.toCompletionStage()
                .toCompletableFuture()
                .orTimeout(PATIENCE_SECONDS, TimeUnit.SECONDS)
                .join();
    }

    private Future<HttpClientRequest> request(Route route) {
        return client.request(new RequestOptions()
                .setMethod(HttpMethod.POST)
                .setAbsoluteURI(baseUrl + route.path)
                .putHeader("Content-Type", "application/json"));
    }

    void openStreams(int count) {
        for (int opened = 0; opened < count; opened++) {
            Promise<Boolean> whole = Promise.promise();
            streams.add(whole.future());
            join(request(Route.COMPLETIONS)
                    .onSuccess(request -> loop.runOnContext(now -> request.exceptionHandler(broken -> {})
                            .send(STREAM)
                            .compose(reply -> reply.exceptionHandler(broken -> {})
                                    .handler(this::count)
                                    .end()
                                    .map(reply.statusCode() == 200))
                            .otherwise(false)
                            .onComplete(whole))));
        }
    }

    /** Keeps this many short streams open until it is closed, each on a new connection. They start one by one. */
    void churn(int count) {
        for (int index = 0; index < count; index++) {
            long delayMillis = 1 + index * SHORT_STREAM_MILLIS / count + index % BareWorkers.CHUNK_MILLIS;
            streams.add(Future.future(
                    lost -> loop.runOnContext(now -> vertx.setTimer(delayMillis, timer -> streamAgainAndAgain(lost)))));
        }
    }

    /** None of the streams here is meant to end. */
    boolean hasLostAny() {
        return streams.stream().anyMatch(Future::isComplete);
    }

    private void streamAgainAndAgain(Promise<Boolean> lost) {
        String body = "{\"model\": \"bare\", \"stream\": true, \"prompt\": \"" + System.nanoTime()
                + " lorem".repeat(BareWorker.SHORT_BODY_BYTES / 6) + "\"}";
        request(Route.COMPLETIONS)
                .compose(request -> request.exceptionHandler(broken -> {})
                        .putHeader("Connection", "close")
                        .send(body)
                        .expecting(HttpResponseExpectation.SC_OK)
                        .compose(reply -> reply.exceptionHandler(broken -> {})
                                .handler(this::count)
                                .end()))
                .onSuccess(ended -> streamAgainAndAgain(lost))
                .onFailure(lost::tryFail);
    }

    /** Each event ends in two line feeds, however the router has joined or split them. */
    private void count(Buffer part) {
        int lineFeeds = 0;
        for (byte next : part.getBytes()) {
            lineFeeds += next == '\n' ? 1 : 0;
        }
        chunks.addAndGet(lineFeeds);
    }

    long chunks() {
        return chunks.get() / 2;
    }

    /** Waits for every stream to end, and returns how many did not end well. */
    long lostStreams() {
        return streams.stream().filter(whole -> !join(whole)).count();
    }

    /** Open loop. Each prompt starts differently, so that no router finds it cached. */
    DescriptiveStatistics latenciesMillis(Route route, int promptBytes, int perSecond, int seconds) {
        Buffer rest = Buffer.buffer(" lorem ipsum".repeat(promptBytes / 12) + route.afterPrompt);
        List<Future<Double>> timings = new ArrayList<>();
        long startNanos = System.nanoTime();
        for (int sent = 0; sent < perSecond * seconds; sent++) {
            LockSupport.parkNanos(startNanos + sent * 1_000_000_000L / perSecond - System.nanoTime());
            Buffer body = Buffer.buffer(route.beforePrompt + System.nanoTime()).appendBuffer(rest);
            long sentNanos = System.nanoTime();
            Promise<Double> timing = Promise.promise();
            timings.add(timing.future());
            loop.runOnContext(now -> request(route)
                    .compose(request -> request.send(body)
                            .expecting(HttpResponseExpectation.SC_OK)
                            .compose(HttpClientResponse::body))
                    .map(reply -> (System.nanoTime() - sentNanos) / 1e6)
                    .onComplete(timing));
        }
        return new DescriptiveStatistics(
                timings.stream().mapToDouble(Load::join).toArray());
    }

    @Override
    public void close() {
        join(vertx.close());
    }
}
