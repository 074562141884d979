package dev.bidroute.simulator.cli;

import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;

/** Vert.x for the length of a command. */
record EventLoops(Vertx vertx) implements AutoCloseable {

    /** It is given no cache directory, so that it runs on a read-only file system. */
    EventLoops() {
        this(Vertx.vertx(new VertxOptions()
                .setFileSystemOptions(new FileSystemOptions()
                        .setClassPathResolvingEnabled(false)
                        .setFileCachingEnabled(false))));
    }

    @Override
    public void close() {
        vertx.close();
    }
}
