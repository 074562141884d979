package dev.bidroute.router.proxy;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.bidroute.router.protocol.Findings;
import dev.bidroute.router.protocol.Headers;
import dev.bidroute.router.protocol.ReplyReader;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.http.HttpServerResponse;

/** A short reply that has come whole, and of which the client has seen nothing. */
record Answer(int status, MultiMap headers, Buffer body, Findings findings, int statusBehind) {
    Future<Void> send(HttpServerResponse response) {
        if (!response.headWritten()) {
            Headers.copyToClient(headers, response.setStatusCode(status).headers());
        } else if (!ReplyReader.isEventStream(headers.get(HttpHeaders.CONTENT_TYPE))) {
            return response.end(asEvent(body));
        }
        return response.end(body);
    }

    /** For when an earlier worker's head has promised the client a stream. Engines put errors in one this way. */
    static Buffer asEvent(Buffer json) {
        return Buffer.buffer("data: " + json.toString(UTF_8).replaceAll("[\r\n]", "") + "\n\n");
    }
}
