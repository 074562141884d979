package dev.bidroute.operator.webhook;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Secret;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.SecureRandom;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Base64;
import java.util.Collection;
import java.util.Date;
import java.util.Map;
import java.util.function.UnaryOperator;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;

/**
 * The webhook's self-signed certificate, in PEM.
 *
 * @param previous the one before, which stays trusted while other replicas of the operator may still serve it
 */
record ServingCertificate(String certificate, String privateKey, String previous) {
    static final Duration LIFE = Duration.ofDays(360);
    private static final Duration CLOCK_SKEW = Duration.ofHours(1);

    static ServingCertificate from(Secret secret) {
        Map<String, String> data = requireNonNullElse(secret.getData(), Map.of());
        UnaryOperator<String> read = key -> new String(Base64.getDecoder().decode(data.getOrDefault(key, "")), UTF_8);
        return new ServingCertificate(read.apply("tls.crt"), read.apply("tls.key"), read.apply("previous.crt"));
    }

    Map<String, String> toSecretData() {
        return Map.of("tls.crt", base64(certificate), "tls.key", base64(privateKey), "previous.crt", base64(previous));
    }

    String caBundle() {
        return base64(certificate + previous);
    }

    /** This one if it names the host and has a third of its life left, and otherwise its successor. */
    ServingCertificate renewedIfDue(String host, Instant now) {
        try {
            X509Certificate parsed = (X509Certificate) CertificateFactory.getInstance("X.509")
                    .generateCertificate(new ByteArrayInputStream(certificate.getBytes(UTF_8)));
            boolean namesHost = Stream.ofNullable(parsed.getSubjectAlternativeNames())
                    .flatMap(Collection::stream)
                    .anyMatch(name -> name.contains(host));
            boolean lasts = parsed.getNotAfter().toInstant().isAfter(now.plus(LIFE.dividedBy(3)));
            return namesHost && lasts && !privateKey.isEmpty() ? this : issue(host, now, certificate);
        } catch (CertificateException missingOrDamaged) {
            return issue(host, now, "");
        }
    }

    private static ServingCertificate issue(String host, Instant now, String previous) {
        try {
            KeyPairGenerator generator = KeyPairGenerator.getInstance("EC");
            generator.initialize(256);
            KeyPair keys = generator.generateKeyPair();
            X500Name name = new X500Name("CN=bidroute-webhook-" + now.getEpochSecond());
            byte[] encoded = new JcaX509v3CertificateBuilder(
                            name,
                            new BigInteger(127, new SecureRandom()),
                            Date.from(now.minus(CLOCK_SKEW)),
                            Date.from(now.plus(LIFE)),
                            name,
                            keys.getPublic())
                    .addExtension(
                            Extension.subjectAlternativeName,
                            false,
                            new GeneralNames(new GeneralName(GeneralName.dNSName, host)))
                    .addExtension(
                            Extension.extendedKeyUsage, false, new ExtendedKeyUsage(KeyPurposeId.id_kp_serverAuth))
                    .build(new JcaContentSignerBuilder("SHA256withECDSA").build(keys.getPrivate()))
                    .getEncoded();
            return new ServingCertificate(
                    pem("CERTIFICATE", encoded),
                    pem("PRIVATE KEY", keys.getPrivate().getEncoded()),
                    previous);
        } catch (GeneralSecurityException | OperatorCreationException | IOException e) {
            throw new IllegalStateException("Cannot make the webhook's certificate", e);
        }
    }

    private static String pem(String type, byte[] der) {
        return "-----BEGIN " + type + "-----\n"
                + Base64.getMimeEncoder(64, new byte[] {'\n'}).encodeToString(der) + "\n-----END " + type + "-----\n";
    }

    private static String base64(String text) {
        return Base64.getEncoder().encodeToString(text.getBytes(UTF_8));
    }

    /** Leaves the key out. */
    @Override
    public String toString() {
        return certificate;
    }
}
