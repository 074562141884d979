package dev.bidroute.router.workers;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.net.SocketAddress;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Where a worker listens. Its URL is the worker's id in the core.
 *
 * @param tlsName the name that its certificate must have, or null for plain HTTP
 * @param basePath under which all of its routes lie, with no slash at the end
 */
public record WorkerAddress(String host, int port, @Nullable String tlsName, String basePath) {
    public WorkerAddress(String host, int port, @Nullable String tlsName) {
        this(host, port, tlsName, "");
    }

    public static WorkerAddress parse(String url, @Nullable String tlsName) {
        // Unlike java.net.URI, this takes the underscores that Compose puts in host names.
        boolean tls = url.startsWith("https:");
        String[] parts =
                url.substring(url.indexOf("//") + 2).replaceFirst("/$", "").split("/", 2);
        String authority = parts[0];
        int colon = authority.lastIndexOf(':');
        boolean hasPort = colon > authority.lastIndexOf(']');
        String host = (hasPort ? authority.substring(0, colon) : authority)
                .replace("[", "")
                .replace("]", "")
                .toLowerCase(Locale.ROOT);
        return new WorkerAddress(
                host,
                hasPort ? Integer.parseInt(authority.substring(colon + 1)) : tls ? 443 : 80,
                tls ? requireNonNullElse(tlsName, host) : null,
                parts.length > 1 ? "/" + parts[1] : "");
    }

    public String url() {
        return (tlsName == null ? "http://" : "https://") + authorityOf(host) + basePath;
    }

    /** As {@code host:port}. */
    public String authority() {
        return authorityOf(host);
    }

    private String authorityOf(String name) {
        return (name.contains(":") ? "[" + name + "]" : name) + ":" + port;
    }

    /** A GET that is dropped unless it has been answered and read in time. */
    public <T> Future<T> get(
            HttpClient client,
            String path,
            MultiMap headers,
            long timeoutMillis,
            Function<HttpClientResponse, Future<T>> read) {
        return client.request(request(HttpMethod.GET, path).setConnectTimeout(timeoutMillis))
                .compose(request -> {
                    request.exceptionHandler(alsoFailsTheResponse -> {})
                            .headers()
                            .addAll(headers);
                    return request.send()
                            .compose(reply -> read.apply(reply.exceptionHandler(alsoFailsTheEnd -> {})))
                            .timeout(timeoutMillis, TimeUnit.MILLISECONDS)
                            .onFailure(failure -> request.reset());
                });
    }

    public RequestOptions request(HttpMethod method, String uri) {
        String name = requireNonNullElse(tlsName, host);
        RequestOptions options = new RequestOptions()
                .setMethod(method)
                .setServer(SocketAddress.inetSocketAddress(port, host))
                .setHost(name)
                .setPort(port)
                .setSsl(tlsName != null)
                .setURI(basePath + uri);
        // Vert.x would leave an IPv6 address without its brackets.
        return name.contains(":") ? options.putHeader(HttpHeaders.HOST, authorityOf(name)) : options;
    }
}
