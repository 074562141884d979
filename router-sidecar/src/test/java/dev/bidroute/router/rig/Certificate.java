package dev.bidroute.router.rig;

import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.KeyStore;
import java.util.Base64;

/** A self-signed certificate for 127.0.0.1 and {@code workers.test}, made by the JDK's keytool. */
public record Certificate(Path chain, Path key) {
    public static Certificate in(Path directory, String name) throws Exception {
        Path store = directory.resolve(name + ".p12");
        Path keytool = Path.of(System.getProperty("java.home"), "bin", "keytool");
        new ProcessBuilder(
                        keytool.toString(),
                        "-genkeypair",
                        "-keyalg",
                        "EC",
                        "-dname",
                        "CN=" + name,
                        "-ext",
                        "san=ip:127.0.0.1,dns:workers.test",
                        "-storepass",
                        "unused",
                        "-keystore",
                        store.toString())
                .start()
                .waitFor();
        KeyStore keys = KeyStore.getInstance(store.toFile(), "unused".toCharArray());
        return new Certificate(
                pem(
                        directory.resolve(name + ".crt"),
                        "CERTIFICATE",
                        keys.getCertificate("mykey").getEncoded()),
                pem(
                        directory.resolve(name + ".key"),
                        "PRIVATE KEY",
                        keys.getKey("mykey", "unused".toCharArray()).getEncoded()));
    }

    private static Path pem(Path file, String type, byte[] der) throws IOException {
        return Files.writeString(
                file,
                "-----BEGIN " + type + "-----\n" + Base64.getMimeEncoder().encodeToString(der) + "\n-----END " + type
                        + "-----\n");
    }

    /** A directory as the operator's Secret fills it, in which this certificate and these others are trusted. */
    public Path asPeer(Certificate... others) throws IOException {
        Path directory = Files.createTempDirectory(chain.getParent(), "peer");
        Files.copy(chain, directory.resolve("tls.crt"));
        Files.copy(key, directory.resolve("tls.key"));
        Files.copy(chain, directory.resolve("ca.crt"));
        for (Certificate other : others) {
            Files.writeString(directory.resolve("ca.crt"), Files.readString(other.chain()), StandardOpenOption.APPEND);
        }
        return directory;
    }

    public PemKeyCertOptions identity() {
        return new PemKeyCertOptions().setCertPath(chain.toString()).setKeyPath(key.toString());
    }

    /** For HTTP/2, and trusting this certificate alone. */
    public HttpClientOptions client() {
        return new HttpClientOptions()
                .setSsl(true)
                .setUseAlpn(true)
                .setTrustOptions(new PemTrustOptions().addCertPath(chain.toString()));
    }

    public HttpServerOptions server() {
        return new HttpServerOptions().setSsl(true).setKeyCertOptions(identity());
    }
}
