package dev.bidroute.router.protocol;

import io.vertx.core.buffer.Buffer;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Follows a reply as its bytes go by, however they are split. It changes none, and no reply can make it throw. */
public interface ReplyReader {
    static ReplyReader of(@Nullable String contentType, int sequences) {
        boolean events =
                contentType != null && contentType.toLowerCase(Locale.ROOT).startsWith("text/event-stream");
        return events ? new EventStreamReader(sequences) : new WholeReplyReader(sequences);
    }

    void read(Buffer part);

    /** Called after the last part. */
    default void end() {}

    /** Tokens so far in each sequence, on average. */
    int tokens();

    /** Of all the prompts, as the worker counted them, or 0 if it has not said. */
    long promptTokens();

    /** Whether it is a stream that has had none of the events with which streams end. */
    default boolean lacksEnding() {
        return false;
    }

    /** The status of an error that the worker has reported under status 200, or 0. */
    default int errorStatus() {
        return 0;
    }
}
