package dev.bidroute.router.rig;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Parser;
import io.vertx.core.Context;
import io.vertx.core.Future;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.net.SocketAddress;
import io.vertx.grpc.client.GrpcClient;
import io.vertx.grpc.client.GrpcClientOptions;
import io.vertx.grpc.client.GrpcClientRequest;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** The client's end of one gRPC stream on loopback. */
public final class Stub {
    private final Context loop;
    private final Future<GrpcClientRequest<Buffer, Buffer>> call;
    private final BlockingQueue<byte[]> received = new LinkedBlockingQueue<>();
    private final CompletableFuture<String> status = new CompletableFuture<>();

    public Stub(Vertx vertx, HttpClientOptions options, int port, String method) {
        loop = vertx.getOrCreateContext();
        GrpcClient client = GrpcClient.client(
                vertx, new GrpcClientOptions().setTransportOptions(options.setHttp2ClearTextUpgrade(false)));
        call = client.request(SocketAddress.inetSocketAddress(port, "127.0.0.1"))
                .onFailure(cause -> status.complete("broken"))
                .map(request -> {
                    request.connection()
                            .exceptionHandler(broken -> {})
                            .closeHandler(closed -> status.complete("broken"));
                    request.exceptionHandler(broken -> {})
                            .response()
                            .onSuccess(reply -> reply.handler(message -> received.add(message.getBytes()))
                                    .endHandler(ended ->
                                            status.complete(reply.status().name())));
                    return request.fullMethodName(method);
                });
    }

    public Stub send(MessageLite message) {
        return on(request -> request.write(Buffer.buffer(message.toByteArray())));
    }

    public void reset() {
        on(GrpcClientRequest::cancel);
    }

    public Stub halfClose() {
        return on(GrpcClientRequest::end);
    }

    private Stub on(Consumer<GrpcClientRequest<Buffer, Buffer>> action) {
        Rig.until(call::isComplete);
        loop.runOnContext(now -> call.onSuccess(action::accept));
        return this;
    }

    /** Waits for the next message. */
    public <T> T take(Parser<T> parser) {
        Rig.until(() -> !received.isEmpty());
        try {
            return parser.parseFrom(received.remove());
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }

    public int untaken() {
        return received.size();
    }

    /** Returns gRPC's status, or "broken". */
    public String awaitClosed() {
        return status.orTimeout(Rig.PATIENCE.toSeconds(), TimeUnit.SECONDS).join();
    }
}
