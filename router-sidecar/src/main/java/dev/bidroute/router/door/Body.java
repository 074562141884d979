package dev.bidroute.router.door;

import static java.util.Objects.requireNonNullElseGet;

import dev.bidroute.core.sharing.Room;
import dev.bidroute.router.protocol.Layout;
import io.netty.buffer.ByteBufInputStream;
import io.vertx.core.buffer.Buffer;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A request's body, held until a worker has taken it. It is kept in the parts that it came in, so that a large one is
 * never copied whole, and is charged to the budget as it arrives, so that a declared length reserves nothing.
 */
public final class Body {
    /** Smaller parts are joined, or a body sent byte by byte would take far more than it is charged. */
    private static final int MIN_PART_BYTES = 1024;

    /** The budget's to keep, as is the next. */
    BodyBudget.Stage stage = BodyBudget.Stage.ARRIVING;

    long chargedBytes;

    private final BodyBudget budget;
    private final Room.Place place;
    private final Runnable onDisplaced;
    private final List<Buffer> parts = new ArrayList<>();
    private final AtomicReference<@Nullable InputStream> lent = new AtomicReference<>();
    private long length;
    private boolean kept;
    private boolean freed;

    /** @param onDisplaced called, on any thread, when another body has taken this one's room */
    Body(BodyBudget budget, Room.Place place, Runnable onDisplaced) {
        this.budget = budget;
        this.place = place;
        this.onDisplaced = onDisplaced;
    }

    /** False if the budget has no room for it. */
    boolean charge(long bytes) {
        return bytes == 0 || survives(budget.grow(this, place, bytes));
    }

    /** False if there is no room for it to wait in this lane. */
    boolean queue(String lane) {
        return survives(budget.queue(this, place.in(lane)));
    }

    private boolean survives(List<Body> displaced) {
        if (displaced.contains(this)) {
            return false;
        }
        displaced.forEach(other -> other.onDisplaced.run());
        return true;
    }

    /** It is about to be sent. False if it has just been displaced, and its request is about to hear so. */
    boolean dispatch() {
        BodyBudget.Stage now = budget.dispatch(this);
        kept = now == BodyBudget.Stage.KEPT;
        return now != BodyBudget.Stage.GONE;
    }

    /** The worker that is to answer has all of it. It is kept only if the budget has room for that. */
    public void sent() {
        if (!kept) {
            free();
        }
    }

    /** Whether it could be sent again. */
    public boolean isHeld() {
        return !freed;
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

    public List<Buffer> parts() {
        return List.copyOf(parts);
    }

    /** Views, and not copies. */
    public List<Buffer> parts(Layout.Span span) {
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

    /** For another thread. A body that is freed before it is asked for is empty, as the budget no longer covers it. */
    @SuppressWarnings("deprecation") // Vert.x 4 has no other way to read a buffer without copying it.
    Supplier<InputStream> lend() {
        lent.set(new SequenceInputStream(Collections.enumeration(parts.stream()
                .map(part -> new ByteBufInputStream(part.getByteBuf()))
                .toList())));
        return () -> requireNonNullElseGet(lent.getAndSet(null), InputStream::nullInputStream);
    }

    public void free() {
        if (!freed) {
            freed = true;
            parts.clear();
            lent.set(null);
            budget.free(this);
        }
    }
}
