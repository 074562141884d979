package dev.bidroute.router.door;

import dev.bidroute.core.dispatch.Outcome;
import dev.bidroute.core.policy.RequestClass;
import dev.bidroute.router.metrics.Metrics;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.tracing.RequestTrace;
import dev.bidroute.router.tracing.Tracing;
import dev.bidroute.router.workers.WorkerPool;

/** Where both doors bring their requests. Any thread may use it. */
public final class Reception {
    private final WorkerPool pool;
    private final Gate gate;
    private final Intake intake;
    private final Courses courses;
    private final Metrics metrics;
    private final Tracing tracing;

    public Reception(WorkerPool pool, Gate gate, Intake intake, Courses courses, Metrics metrics, Tracing tracing) {
        this.pool = pool;
        this.gate = gate;
        this.intake = intake;
        this.courses = courses;
        this.metrics = metrics;
        this.tracing = tracing;
    }

    /** Must be called on the request's event loop. The visit is then to {@link Visit#begin}. */
    public Visit receive(Head head, Carrier carrier) {
        Route.Target target = Route.at(head.path());
        Route route = target.byMethod().get(head.method());
        String className = Headers.className(head.headers());
        Account account = new Account(
                metrics,
                route != null && route.isQueued() ? tracing.start(head.path(), head.headers()) : RequestTrace.NONE,
                () -> pool.view().policy().classOf(className),
                route == null || route.isQueued());
        return new Visit(head, target, carrier, account, gate, intake, courses);
    }

    /** For a request that was refused before its head could be read. */
    public void count(Outcome outcome) {
        metrics.ended(pool.view().policy().classOf(RequestClass.DEFAULT_NAME), outcome, 0, false);
    }
}
