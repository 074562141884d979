package dev.bidroute.router.protocol;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import java.nio.ByteBuffer;

/** Reads the messages of the picker and of the peer link. */
public final class Protobufs {
    private Protobufs() {}

    /** Not straight from the array: there the library misses a text's negative length, and throws an AssertionError. */
    public static <T> T parse(Parser<T> parser, byte[] bytes) throws InvalidProtocolBufferException {
        return parser.parseFrom(ByteBuffer.wrap(bytes));
    }
}
