package dev.bidroute.router.workers;

import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.RequestOptions;
import java.util.Locale;

/** Where a worker listens. Its URL is the worker's id in the core. */
public record WorkerAddress(String host, int port) {
    public static WorkerAddress parse(String url) {
        // Unlike java.net.URI, this takes the underscores that Compose puts in host names.
        String authority = url.substring("http://".length()).replace("/", "");
        int colon = authority.lastIndexOf(':');
        boolean hasPort = colon > authority.lastIndexOf(']');
        String host = hasPort ? authority.substring(0, colon) : authority;
        return new WorkerAddress(
                host.replace("[", "").replace("]", "").toLowerCase(Locale.ROOT),
                hasPort ? Integer.parseInt(authority.substring(colon + 1)) : 80);
    }

    public String url() {
        return "http://" + (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
    }

    public RequestOptions request(HttpMethod method, String uri) {
        return new RequestOptions()
                .setMethod(method)
                .setHost(host)
                .setPort(port)
                .setURI(uri);
    }
}
