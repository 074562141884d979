package dev.bidroute.router.proxy;

import dev.bidroute.router.workers.PoolView;
import dev.bidroute.router.workers.Vitals;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpMethod;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BiFunction;

/**
 * Sends one GET to many workers, some at a time, on behalf of a client and with its headers.
 *
 * @param read takes in a 200, and says whether that ends the search
 */
record Canvass(Exchange exchange, String path, BiFunction<PoolView.Entry, HttpClientResponse, Future<Boolean>> read) {
    /** A small fleet is asked at once, and a large one takes few sockets. */
    private static final int WAVE = 16;

    private static final long TIMEOUT_MILLIS = 2000;

    /**
     * Says whether the search has ended, or else heard from all that are still there. It fails only for want of a
     * permit.
     */
    Future<Boolean> ask(List<PoolView.Entry> workers) {
        Permits permits = exchange.proxy.permits();
        if (workers.isEmpty()) {
            return Future.succeededFuture(true);
        }
        return permits.tryTake()
                ? askFrom(0, workers, true).andThen(done -> permits.giveBack())
                : Future.failedFuture(Permits.NONE_LEFT.raised());
    }

    private Future<Boolean> askFrom(int first, List<PoolView.Entry> workers, boolean allHeard) {
        if (first >= workers.size() || !exchange.isOpen()) {
            return Future.succeededFuture(allHeard);
        }
        Promise<Boolean> found = Promise.promise();
        List<Future<Boolean>> wave = workers.subList(first, Math.min(workers.size(), first + WAVE)).stream()
                .map(this::askOne)
                .toList();
        wave.forEach(answer -> answer.onSuccess(enough -> {
            if (enough) {
                found.tryComplete(true);
            }
        }));
        Future.join(wave).onComplete(all -> found.tryComplete(false));
        return found.future()
                .compose(enough -> enough
                        ? Future.succeededFuture(true)
                        : askFrom(
                                first + WAVE,
                                workers,
                                allHeard && wave.stream().noneMatch(answer -> Vitals.isSilence(answer.cause()))));
    }

    private Future<Boolean> askOne(PoolView.Entry worker) {
        return exchange.workers
                .request(worker.address().request(HttpMethod.GET, path).setConnectTimeout(TIMEOUT_MILLIS))
                .compose(request -> {
                    request.exceptionHandler(alsoFailsTheResponse -> {})
                            .headers()
                            .addAll(exchange.headersForWorker());
                    return request.send()
                            .compose(reply -> {
                                reply.exceptionHandler(alsoFailsTheEnd -> {});
                                return reply.statusCode() == 200
                                        ? read.apply(worker, reply)
                                        : reply.end().map(false);
                            })
                            .timeout(TIMEOUT_MILLIS, TimeUnit.MILLISECONDS)
                            .onFailure(failure -> request.reset());
                });
    }
}
