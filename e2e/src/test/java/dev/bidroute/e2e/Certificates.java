package dev.bidroute.e2e;

import java.nio.file.Path;

/** Certificates made by OpenSSL, as a user would make them. */
public final class Certificates {
    private Certificates() {}

    /** Returns its file. That of its key has the same path, with {@code .key} added. */
    public static Path selfSigned(Path directory, String name) {
        Path file = directory.resolve(name + ".crt");
        Command.start(
                        "openssl",
                        "req",
                        "-x509",
                        "-newkey",
                        "rsa:2048",
                        "-nodes",
                        "-subj",
                        "/CN=" + name,
                        "-keyout",
                        file + ".key",
                        "-out",
                        file.toString())
                .output();
        return file;
    }

    /** The text of the one that a server at this host and port shows. */
    public static String servedAt(String address) {
        return Command.start("openssl", "s_client", "-connect", address)
                .output()
                .replaceAll("(?s).*(-----BEGIN CERTIFICATE.*END CERTIFICATE-----).*", "$1");
    }
}
