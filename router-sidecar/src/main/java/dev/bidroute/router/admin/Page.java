package dev.bidroute.router.admin;

import static java.util.Objects.requireNonNull;

import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.Map;

/**
 * One of the dashboard's files. All are in the jar.
 */
record Page(String contentType, Buffer content) {
    private static final String UPLOT = "/META-INF/resources/webjars/uplot/1.6.30/dist/";

    /** By path. It blocks. */
    static Map<String, Page> all() {
        return Map.of(
                "/", read("text/html", "dashboard.html"),
                "/dashboard.js", read("text/javascript", "dashboard.js"),
                "/dashboard.css", read("text/css", "dashboard.css"),
                "/uplot.js", read("text/javascript", UPLOT + "uPlot.iife.min.js"),
                "/uplot.css", read("text/css", UPLOT + "uPlot.min.css"));
    }

    private static Page read(String type, String resource) {
        try (InputStream content = requireNonNull(Page.class.getResourceAsStream(resource), resource)) {
            return new Page(type + "; charset=utf-8", Buffer.buffer(content.readAllBytes()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
