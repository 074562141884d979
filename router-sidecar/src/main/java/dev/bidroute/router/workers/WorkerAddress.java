package dev.bidroute.router.workers;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * Where a worker listens. Its URL is the worker's id in the core.
 *
 * @param tlsName the name that its certificate must have, or null for plain HTTP
 */
public record WorkerAddress(String host, int port, @Nullable String tlsName) {
    public static WorkerAddress parse(String url, @Nullable String tlsName) {
        // Unlike java.net.URI, this takes the underscores that Compose puts in host names.
        boolean tls = url.startsWith("https:");
        String authority = url.substring(url.indexOf("//")).replace("/", "");
        int colon = authority.lastIndexOf(':');
        boolean hasPort = colon > authority.lastIndexOf(']');
        String host = (hasPort ? authority.substring(0, colon) : authority)
                .replace("[", "")
                .replace("]", "")
                .toLowerCase(Locale.ROOT);
        return new WorkerAddress(
                host,
                hasPort ? Integer.parseInt(authority.substring(colon + 1)) : tls ? 443 : 80,
                tls ? requireNonNullElse(tlsName, host) : null);
    }

    public String url() {
        return (tlsName == null ? "http://" : "https://") + (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    public RequestOptions request(HttpMethod method, String uri) {
        return new RequestOptions()
                .setMethod(method)
                .setServer(SocketAddress.inetSocketAddress(port, host))
                .setHost(requireNonNullElse(tlsName, host))
                .setPort(port)
                .setSsl(tlsName != null)
                .setURI(uri);
    }
}
