package dev.bidroute.router.proxy;

import dev.bidroute.router.protocol.Layout;
import io.netty.buffer.ByteBufInputStream;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpHeaders;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;

/**
 * A request's body, held until a worker has taken it. It is kept in the parts that it came in, so that a large one is
 * never copied whole, and is charged to the budget as it arrives, so that a declared length reserves nothing.
 */
final class Body {
    /** Smaller parts are joined, or a body sent byte by byte would take far more than it is charged. */
    private static final int MIN_PART_BYTES = 1024;

    private final BodyBudget budget;
    private final List<Buffer> parts = new ArrayList<>();
    private long length;
    private long chargedBytes;

    Body(BodyBudget budget) {
        this.budget = budget;
    }

    /** False if the budget has no room for it. */
    boolean charge(long bytes) {
        boolean taken = budget.tryTake(bytes);
        chargedBytes += taken ? bytes : 0;
        return taken;
    }

    /** False if the budget has no room for it. */
    boolean append(Buffer part) {
        if (!charge(part.length())) {
            return false;
        }
        length += part.length();
        int last = parts.size() - 1;
        if (last >= 0 && parts.get(last).length() + part.length() <= MIN_PART_BYTES) {
            parts.set(
                    last,
                    Buffer.buffer(parts.get(last).length() + part.length())
                            .appendBuffer(parts.get(last))
                            .appendBuffer(part));
        } else {
            parts.add(part);
        }
        return true;
    }

    long length() {
        return length;
    }

    List<Buffer> parts() {
        return List.copyOf(parts);
    }

    /** Views, and not copies. */
    List<Buffer> parts(Layout.Span span) {
        List<Buffer> within = new ArrayList<>();
        long start = 0;
        for (Buffer part : parts) {
            long from = Math.max(0, span.from() - start);
            long to = Math.min(part.length(), span.to() - start);
            if (from < to) {
                within.add(part.slice((int) from, (int) to));
            }
            start += part.length();
        }
        return within;
    }

    /** Safe to read on another thread, and after the body is freed. */
    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to read a buffer without copying it.
    InputStream open() {
        return new SequenceInputStream(Collections.enumeration(parts.stream()
                .map(part -> new ByteBufInputStream(part.getByteBuf()))
                .toList()));
    }

    /** Sends parts at the pace at which the worker reads, and ends the request. */
    static void send(List<Buffer> parts, HttpClientRequest request) {
        if (!parts.isEmpty()) {
            request.putHeader(
                    HttpHeaders.CONTENT_LENGTH,
                    Long.toString(parts.stream().mapToLong(Buffer::length).sum()));
        }
        send(parts.iterator(), request);
    }

    private static void send(Iterator<Buffer> rest, HttpClientRequest request) {
        Buffer part = rest.hasNext() ? rest.next() : Buffer.buffer();
        for (; rest.hasNext(); part = rest.next()) {
            Future<Void> written = request.write(part);
            if (request.writeQueueFull() && !written.isComplete()) {
                written.onSuccess(drained -> send(rest, request));
                return;
            }
        }
        request.end(part);
    }

    void free() {
        parts.clear();
        budget.giveBack(chargedBytes);
        chargedBytes = 0;
    }
}
