package dev.bidroute.router.tracing;

import io.vertx.core.MultiMap;
import java.util.Optional;

/** Starts a request's spans. */
public interface Tracing extends AutoCloseable {
    Tracing OFF = (path, headers) -> RequestTrace.NONE;

    /** OpenTelemetry is loaded only if there is somewhere to send to. */
    static Tracing to(Optional<String> otlpUrl) {
        return otlpUrl.isPresent() ? new OtlpTracing(otlpUrl.get()) : OFF;
    }

    /** For a POST to one of the listed paths. */
    RequestTrace start(String path, MultiMap headers);

    @Override
    default void close() {}
}
