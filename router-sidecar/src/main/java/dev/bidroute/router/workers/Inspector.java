package dev.bidroute.router.workers;

import dev.bidroute.core.policy.StrategyName;
import dev.bidroute.router.Settings;
import dev.bidroute.router.dispatch.CoreLoop;
import io.vertx.core.Future;

/**
 * Probes a worker's health, and reads its load, models and limits, each when it is due.
 *
 * @param onNews called when a worker's models or limits have changed
 */
record Inspector(Prober prober, CoreLoop core, Settings settings, Runnable onNews) {
    /** llm-d's own interval. */
    private static final double LLM_D_SCRAPE_SECONDS = 0.05;

    /** Adapters come and go while a worker runs, and one that has no metrics is not asked for them often. */
    private static final int SLOW_INTERVALS = 5;

    /** Ends with the probe, if one was due. */
    Future<?> visit(Member member, StrategyName strategy, boolean decidedHere) {
        double nowSeconds = core.nowSeconds();
        double healthSeconds = Settings.seconds(settings.healthInterval());
        if (member.health.isUp()) {
            boolean llmD = strategy == StrategyName.LlmD || strategy == StrategyName.LlmDFlowControl;
            double scrapeSeconds = llmD ? LLM_D_SCRAPE_SECONDS : Settings.seconds(settings.metricsInterval());
            member.scrape.runIfDue(
                    nowSeconds,
                    member.isReporting() && decidedHere ? scrapeSeconds : SLOW_INTERVALS * healthSeconds,
                    () -> scrape(member));
            if (member.hasHealthRoute) {
                member.listing.runIfDue(nowSeconds, SLOW_INTERVALS * healthSeconds, () -> list(member));
            }
        }
        return probeIfDue(member);
    }

    Future<?> probeIfDue(Member member) {
        return member.probe.runIfDue(
                core.nowSeconds(), Settings.seconds(settings.healthInterval()), () -> probe(member));
    }

    private Future<?> probe(Member member) {
        return prober.isUp(member.address)
                .compose(hasHealthRoute -> {
                    member.hasHealthRoute = hasHealthRoute;
                    return member.health.isUp() ? Future.succeededFuture() : meet(member);
                })
                .onSuccess(up -> member.health.answered(core.nowSeconds()))
                .onFailure(member.health::failed)
                .onComplete(result ->
                        member.vitals.setUnresponsive(!member.health.isUp() && Prober.isSilence(result.cause())));
    }

    /**
     * A worker that comes up may have been restarted with other settings. llama-cpp-python has no {@code /health}, so a
     * model list will do. It is not asked for that again, because that would cut its running stream short.
     */
    private Future<?> meet(Member member) {
        return list(member)
                .compose(listed -> member.hasHealthRoute || !member.models.isEmpty()
                        ? scrape(member)
                        : Future.failedFuture("/health answered 404"))
                .compose(metrics -> prober.limits(member.address, metrics, member.models.values()))
                .onSuccess(limits -> {
                    member.limits = limits;
                    onNews.run();
                });
    }

    private Future<EngineMetrics> scrape(Member member) {
        return prober.metrics(member.address, core.nowSeconds()).onSuccess(metrics -> {
            if (member.scraped(metrics.load(), core.nowSeconds())) {
                core.report(member.url, member.load);
            }
        });
    }

    /** A list that fails to come leaves the last one standing. */
    private Future<?> list(Member member) {
        return prober.models(member.address).onSuccess(models -> {
            if (!models.isEmpty() && !models.keySet().equals(member.models.keySet())) {
                member.models = models;
                onNews.run();
            }
        });
    }
}
