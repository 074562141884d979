package dev.bidroute.e2e;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.UncheckedIOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;

/** Requests to the servers that a test has started. */
public final class Http {
    private static final HttpClient CLIENT =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    private Http() {}

    private static HttpRequest.Builder request(String url, String... headers) {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url)).timeout(Duration.ofMinutes(2));
        return headers.length > 0 ? request.headers(headers) : request;
    }

    public static String get(String url) {
        HttpResponse<String> reply = reply(url);
        assertThat(reply.statusCode()).as("%s: %s", url, reply.body()).isEqualTo(200);
        return reply.body();
    }

    public static HttpResponse<String> post(String url, String json, String... headers) {
        HttpRequest request = request(url, headers)
                .header("Content-Type", "application/json")
                .POST(HttpRequest.BodyPublishers.ofString(json))
                .build();
        return CLIENT.sendAsync(request, HttpResponse.BodyHandlers.ofString()).join();
    }

    /** Whatever its status. */
    public static HttpResponse<String> reply(String url) {
        return CLIENT.sendAsync(request(url).build(), HttpResponse.BodyHandlers.ofString())
                .join();
    }

    public static JsonNode json(String url) {
        try {
            return new ObjectMapper().readTree(get(url));
        } catch (JsonProcessingException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The sum of a metric's series, or of those with all these labels, such as {@code outcome="completed"}. */
    public static double metric(String baseUrl, String name, String... labels) {
        List<String> series = get(baseUrl + "/metrics")
                .lines()
                .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
                .toList();
        assertThat(series).as(name).isNotEmpty();
        return series.stream()
                .filter(line -> Stream.of(labels).allMatch(line::contains))
                .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                .sum();
    }

    /** A streamed completion of exactly this many tokens. It is done when the reply's head has come. */
    public static CompletableFuture<HttpResponse<Stream<String>>> complete(
            String baseUrl, int tokens, String... headers) {
        String body = "{\"prompt\": \"Hello\", \"stream\": true, \"max_tokens\": " + tokens + "}";
        return CLIENT.sendAsync(
                request(baseUrl + "/v1/completions", headers)
                        .POST(HttpRequest.BodyPublishers.ofString(body))
                        .build(),
                HttpResponse.BodyHandlers.ofLines());
    }
}
