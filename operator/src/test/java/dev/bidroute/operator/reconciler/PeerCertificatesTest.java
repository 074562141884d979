package dev.bidroute.operator.reconciler;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import dev.bidroute.operator.certificates.KeyedCertificate;
import io.fabric8.kubernetes.api.model.Secret;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class PeerCertificatesTest implements PeerCertificates.Store {
    private static final Instant NOW = Instant.parse("2030-01-01T00:00:00Z");

    private final RoutingPolicy policy = PolicyFile.parse("test", """
            apiVersion: bidroute.dev/v1alpha1
            kind: RoutingPolicy
            metadata: {name: chat, namespace: team, uid: u-1}
            spec: {mode: Simulated, workers: [{name: a}]}
            """);
    private final Secret authority = new Secret();
    private final List<Secret> written = new ArrayList<>();
    private final PeerCertificates certificates = new PeerCertificates();

    @Override
    public Secret authority(Function<Secret, Optional<Map<String, String>>> renewal) {
        renewal.apply(authority).ifPresent(authority::setData);
        return authority;
    }

    @Override
    public void write(Secret secret, boolean mayReplace) {
        if (mayReplace || written.isEmpty()) {
            written.add(secret);
        }
    }

    @Test
    void aCertificateIsRenewedEachMonthAndByEachNewOperatorUnderOneAuthority() throws Exception {
        certificates.ensure(policy, false, this, NOW);
        certificates.ensure(
                policy, true, this, NOW.plus(PeerCertificates.RENEWAL).minusSeconds(1));
        assertThat(written).hasSize(1);
        certificates.ensure(policy, false, this, NOW.plus(PeerCertificates.RENEWAL));
        new PeerCertificates().ensure(policy, false, this, NOW.plus(Duration.ofDays(3000)));

        assertThat(written).extracting(KeyedCertificate::in).hasSize(3).doesNotHaveDuplicates();
        KeyedCertificate signer = KeyedCertificate.in(authority);
        for (Secret secret : written) {
            X509Certificate own = KeyedCertificate.in(secret).parsed().orElseThrow();
            own.verify(signer.parsed().orElseThrow().getPublicKey());
            assertThat(own.getSubjectX500Principal().getName()).isEqualTo("CN=chat,OU=team");
            assertThat(KeyedCertificate.entry(secret, "ca.crt")).isEqualTo(signer.certificate());
            assertThat(secret.getData().values())
                    .doesNotContain(authority.getData().get("tls.key"));
        }
        assertThat(KeyedCertificate.in(written.get(0)).lastsUntil(NOW.plus(Duration.ofDays(359))))
                .isTrue();
    }

    @Test
    void aSecretThatHasBeenDeletedIsMadeAgain() {
        certificates.ensure(policy, false, this, NOW);
        written.clear();

        certificates.ensure(policy, true, this, NOW.plusSeconds(60));

        assertThat(KeyedCertificate.in(written.get(0)).names("chat-router.team.svc"))
                .isTrue();
    }
}
