package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.router.protocol.Findings;
import dev.bidroute.router.protocol.Refusal;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.workers.PoolView;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;

/**
 * The course of a request that needs no GPU, such as counting tokens. It does not queue, and any router takes it
 * straight to a worker. So that such requests are still bounded, each holds one of the router's permits.
 */
final class Errand implements Course, Forwarder.Listener {
    private final Exchange exchange;
    private final Proxy proxy;
    private final Submission submission;
    private final String subject;
    private final Forwarder forwarder;
    private boolean hasPermit;

    /** @param subject what its path names */
    Errand(Exchange exchange, Submission submission, String subject) {
        this.exchange = exchange;
        this.proxy = exchange.proxy;
        this.submission = submission;
        this.subject = subject;
        this.forwarder = new Forwarder(exchange, submission, this);
    }

    @Override
    public void start() {
        Route route = submission.route();
        if (route == Route.HEALTH) {
            answerHealth();
            return;
        }
        hasPermit = proxy.permits().tryTake();
        if (!hasPermit) {
            exchange.fail(Permits.NONE_LEFT);
        } else if (route == Route.MODEL
                || (route == Route.MODELS && !proxy.pool().view().listsAgree())) {
            Catalogue.gather(exchange).onSuccess(this::answerFrom).onFailure(cause -> exchange.fail(Refusal.of(cause)));
        } else {
            send();
        }
    }

    private void answerHealth() {
        if (proxy.gate().isDraining()) {
            exchange.fail(Refusal.of(Outcome.SHUTDOWN));
        } else if (proxy.pool().view().healthy().isEmpty()) {
            exchange.fail(Refusal.of(Outcome.NO_WORKER));
        } else {
            exchange.finish(Outcome.COMPLETED, exchange.client.response()::end);
        }
    }

    /** With no list to go by, a worker's own answer is best: it may say that the client's key is wrong. */
    private void answerFrom(Catalogue catalogue) {
        Optional<JsonObject> answer =
                submission.route() == Route.MODELS ? Optional.of(catalogue.list()) : catalogue.entry(subject);
        if (catalogue.models().isEmpty()) {
            send();
        } else if (answer.isEmpty()) {
            exchange.fail(Refusal.of(catalogue.whole() ? Outcome.MODEL_NOT_FOUND : Outcome.NO_WORKER));
        } else {
            exchange.finish(
                    Outcome.COMPLETED,
                    () -> exchange.client
                            .response()
                            .putHeader(HttpHeaders.CONTENT_TYPE, "application/json")
                            .end(answer.get().toBuffer()));
        }
    }

    private void send() {
        List<PoolView.Entry> best = proxy.pool()
                .view()
                .suiting(forwarder.reach(), submission.request().model());
        if (best.isEmpty()) {
            forwarder.giveUp(Refusal.of(Outcome.NO_WORKER));
        } else if (exchange.isOpen()) {
            forwarder.send(best.get(ThreadLocalRandom.current().nextInt(best.size())), null);
        }
    }

    @Override
    public void onNotTaken() {
        send();
    }

    @Override
    public void checkDeadlines(double nowSeconds) {
        forwarder.checkSilence(nowSeconds);
    }

    @Override
    public void end(Outcome outcome) {
        forwarder.end(outcome);
        giveBackPermit();
    }

    /** A Response that is streamed again can last for minutes, and by now it asks nothing more of a front end. */
    @Override
    public void onProgress(Findings findings) {
        giveBackPermit();
    }

    private void giveBackPermit() {
        if (hasPermit) {
            hasPermit = false;
            proxy.permits().giveBack();
        }
    }
}
