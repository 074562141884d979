package dev.bidroute.e2e.vllm;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** A server on loopback, as a client with this key sees it. JSON is written with single quotes. */
record Endpoint(String url, String key) {
    private static final HttpClient CLIENT =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    CompletableFuture<Answer> begin(String method, String path, String body, String... headers) {
        return begin(method, path, body.replace('\'', '"').getBytes(UTF_8), headers);
    }

    CompletableFuture<Answer> begin(String method, String path, byte[] body, String... headers) {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create(url + path))
                .timeout(Duration.ofMinutes(2))
                .method(method, HttpRequest.BodyPublishers.ofByteArray(body))
                .header("Content-Type", "application/json")
                .header("Authorization", "Bearer " + key);
        for (int index = 0; index < headers.length; index += 2) {
            request.setHeader(headers[index], headers[index + 1]);
        }
        return CLIENT.sendAsync(request.build(), HttpResponse.BodyHandlers.ofString())
                .thenApply(Answer::new);
    }

    Answer post(String path, String body) {
        return begin("POST", path, body).join();
    }

    Answer get(String path) {
        return begin("GET", path, "").join();
    }
}
