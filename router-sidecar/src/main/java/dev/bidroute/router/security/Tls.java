package dev.bidroute.router.security;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpConnection;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import io.vertx.core.net.TCPSSLOptions;
import java.io.ByteArrayInputStream;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.security.interfaces.RSAKey;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.net.ssl.X509KeyManager;
import javax.security.auth.x500.X500Principal;

/**
 * What one end of a TLS connection shows and trusts, in PEM.
 *
 * @param authorities those that the other end's certificate must come from, if it is asked for one
 */
public record Tls(String certificate, String privateKey, Optional<String> authorities) {
    private static final long RENEWAL_CHECK_MILLIS = 250;

    /** A server that takes up each new certificate, and speaks plainly if there is none at the start. */
    public static HttpServer server(Vertx vertx, HttpServerOptions options, Supplier<Optional<Tls>> current) {
        Optional<Tls> first = current.get();
        first.ifPresent(tls -> tls.applyTo(options));
        HttpServer server = vertx.createHttpServer(options).exceptionHandler(brokenConnection -> {});
        AtomicReference<Optional<Tls>> shown = new AtomicReference<>(first);
        first.ifPresent(any -> vertx.setPeriodic(RENEWAL_CHECK_MILLIS, timer -> {
            Optional<Tls> latest = current.get();
            if (server.actualPort() > 0 && !latest.equals(shown.getAndSet(latest))) {
                HttpServerOptions renewed = new HttpServerOptions(options);
                latest.orElseThrow().applyTo(renewed);
                server.updateSSLOptions(renewed.getSslOptions(), true);
            }
        }));
        return server;
    }

    public void applyTo(TCPSSLOptions options) {
        options.setSsl(true).setKeyCertOptions(keyAndCertificate());
        authorities.ifPresent(pem -> options.setTrustOptions(trusting(pem)));
    }

    private PemKeyCertOptions keyAndCertificate() {
        return new PemKeyCertOptions().setCertValue(Buffer.buffer(certificate)).setKeyValue(Buffer.buffer(privateKey));
    }

    /** The key of another certificate would load without complaint, and then fail every handshake. */
    boolean isPair(Vertx vertx) throws Exception {
        PemKeyCertOptions pem = keyAndCertificate();
        String alias = pem.loadKeyStore(vertx).aliases().nextElement();
        X509KeyManager keys = (X509KeyManager) pem.getKeyManagerFactory(vertx).getKeyManagers()[0];
        PrivateKey key = keys.getPrivateKey(alias);
        Signature signature = Signature.getInstance(key instanceof RSAKey ? "SHA256withRSA" : "SHA256withECDSA");
        signature.initSign(key);
        byte[] signed = signature.sign();
        signature.initVerify(keys.getCertificateChain(alias)[0].getPublicKey());
        return signature.verify(signed);
    }

    static PemTrustOptions trusting(String pem) {
        return new PemTrustOptions().addCertValue(Buffer.buffer(pem));
    }

    Tls withAuthorities(Optional<String> others) {
        return new Tls(certificate, privateKey, others);
    }

    /** The subject of the certificate that the other end has shown, and that the handshake has found trustworthy. */
    public static Optional<X500Principal> subjectAt(HttpConnection connection) {
        try {
            return Optional.ofNullable(connection.peerCertificates())
                    .map(chain -> ((X509Certificate) chain.get(0)).getSubjectX500Principal());
        } catch (SSLPeerUnverifiedException showedNone) {
            return Optional.empty();
        }
    }

    /** One authority signs for the routers of every policy, and those of one policy have the same subject. */
    public boolean isKinOf(HttpConnection connection) {
        try {
            X509Certificate own = (X509Certificate) CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(certificate.getBytes(UTF_8)));
            return subjectAt(connection).equals(Optional.of(own.getSubjectX500Principal()));
        } catch (CertificateException e) {
            throw new IllegalStateException("The certificate was checked when it was read", e);
        }
    }

    /** Leaves the key out. */
    @Override
    public String toString() {
        return certificate;
    }
}
