package dev.bidroute.router.tracing;

import dev.bidroute.router.protocol.Route;
import io.vertx.core.MultiMap;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Starts a request's spans. */
public interface Tracing extends AutoCloseable {
    Tracing OFF = (route, headers) -> RequestTrace.NONE;

    /** OpenTelemetry is loaded only if there is somewhere to send to. */
    static Tracing to(Optional<String> otlpUrl) {
        return otlpUrl.isPresent() ? new OtlpTracing(otlpUrl.get()) : OFF;
    }

    RequestTrace start(@Nullable Route route, MultiMap headers);

    @Override
    default void close() {}
}
