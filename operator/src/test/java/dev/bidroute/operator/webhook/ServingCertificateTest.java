package dev.bidroute.operator.webhook;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Secret;
import io.fabric8.kubernetes.api.model.SecretBuilder;
import java.time.Duration;
import java.time.Instant;
import org.junit.jupiter.api.Test;

class ServingCertificateTest {
    private static final String HOST = "bidroute-webhook.system.svc";
    private static final Instant NOW = Instant.parse("2026-01-01T00:00:00Z");

    private final ServingCertificate first =
            ServingCertificate.from(new Secret()).renewedIfDue(HOST, "", NOW);

    @Test
    void isKeptWhileItHasAThirdOfItsLifeLeft() {
        ServingCertificate stored = ServingCertificate.from(
                new SecretBuilder().withData(first.toSecretData()).build());

        assertThat(stored.renewedIfDue(HOST, "", NOW.plus(Duration.ofDays(239))))
                .isEqualTo(first);
    }

    @Test
    void itsSuccessorsBundleStillTrustsIt() {
        ServingCertificate second = first.renewedIfDue(HOST, "", NOW.plus(Duration.ofDays(241)));

        assertThat(second.current().privateKey()).isNotEqualTo(first.current().privateKey());
        assertThat(second.caBundle())
                .asBase64Decoded()
                .asString()
                .isEqualTo(second.current().certificate() + first.current().certificate());
    }

    @Test
    void isReplacedIfItNamesAnotherHost() {
        assertThat(first.renewedIfDue("other.system.svc", "", NOW).current().certificate())
                .isNotEqualTo(first.current().certificate());
    }

    @Test
    void whenTheSecretIsEmptiedTheOneThatIsServedStaysTrusted() {
        ServingCertificate second = first.renewedIfDue("other", "", NOW);
        assertThat(ServingCertificate.from(new Secret())
                        .renewedIfDue(HOST, second.caBundle(), NOW)
                        .previous())
                .isEqualTo(second.current().certificate());
    }
}
