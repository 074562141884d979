package dev.bidroute.router.workers;

import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.util.concurrent.TimeUnit;

/** Asks workers about themselves, within limits of time and size. */
final class Prober {
    private static final long TIMEOUT_MILLIS = 5000;
    private static final int MAX_REPLY_BYTES = 8 << 20;

    private final HttpClient client;

    Prober(Vertx vertx) {
        // A fresh connection each time also shows that the worker still accepts them.
        this.client = vertx.createHttpClient(
                new HttpClientOptions().setKeepAlive(false).setConnectTimeout((int) TIMEOUT_MILLIS));
    }

    /** The body of a 2xx reply. */
    Future<Buffer> get(WorkerAddress worker, String path) {
        return client.request(worker.request(HttpMethod.GET, path).setConnectTimeout(TIMEOUT_MILLIS))
                .compose(request -> request.send()
                        .compose(response -> read(response, path))
                        .timeout(TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
                        .onFailure(failure -> request.reset()));
    }

    private static Future<Buffer> read(HttpClientResponse response, String path) {
        if (response.statusCode() / 100 != 2) {
            response.exceptionHandler(resetByUs -> {});
            return Future.failedFuture(path + " answered " + response.statusCode());
        }
        Buffer body = Buffer.buffer();
        response.handler(part -> {
            if (body.appendBuffer(part).length() > MAX_REPLY_BYTES) {
                response.request().reset();
            }
        });
        return response.end().map(body);
    }
}
