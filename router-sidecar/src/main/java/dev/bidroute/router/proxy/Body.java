package dev.bidroute.router.proxy;

import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpHeaders;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.ArrayList;
import java.util.Enumeration;
import java.util.Iterator;
import java.util.List;

/**
 * A request's body, held until a worker has taken it. It is kept in segments, so that a large one is never copied
 * whole, and is charged to the budget as it arrives, so that a declared length reserves nothing.
 */
final class Body {
    private static final int SEGMENT_BYTES = 64 << 10;

    private final BodyBudget budget;
    private final List<Buffer> segments = new ArrayList<>();
    private long length;
    private long chargedBytes;

    Body(BodyBudget budget) {
        this.budget = budget;
    }

    /** False if the budget has no room for it. */
    boolean append(Buffer part) {
        if (!budget.tryTake(part.length())) {
            return false;
        }
        chargedBytes += part.length();
        length += part.length();
        int last = segments.size() - 1;
        if (last >= 0 && segments.get(last).length() + part.length() <= SEGMENT_BYTES) {
            segments.get(last).appendBuffer(part);
        } else {
            segments.add(Buffer.buffer(part.length()).appendBuffer(part));
        }
        return true;
    }

    long length() {
        return length;
    }

    /** Safe to read on another thread, and after the body is freed. */
    @SuppressWarnings("JdkObsolete") // SequenceInputStream takes nothing newer.
    InputStream open() {
        Iterator<Buffer> rest = List.copyOf(segments).iterator();
        return new SequenceInputStream(new Enumeration<InputStream>() {
            @Override
            public boolean hasMoreElements() {
                return rest.hasNext();
            }

            @Override
            public InputStream nextElement() {
                return new ByteArrayInputStream(rest.next().getBytes());
            }
        });
    }

    /** Sends the body at the pace at which the worker reads, and ends the request. */
    void sendTo(HttpClientRequest request) {
        request.putHeader(HttpHeaders.CONTENT_LENGTH, Long.toString(length));
        send(request, List.copyOf(segments).iterator());
    }

    private static void send(HttpClientRequest request, Iterator<Buffer> rest) {
        Buffer segment = rest.hasNext() ? rest.next() : Buffer.buffer();
        if (rest.hasNext()) {
            request.write(segment).onSuccess(written -> send(request, rest));
        } else {
            request.end(segment);
        }
    }

    void free() {
        segments.clear();
        budget.giveBack(chargedBytes);
        chargedBytes = 0;
    }
}
