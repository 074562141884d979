package dev.bidroute.crds.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.crds.v1alpha1.Labels;
import io.fabric8.kubernetes.api.model.discovery.v1.Endpoint;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointBuilder;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSliceBuilder;
import java.util.List;
import org.junit.jupiter.api.Test;

class PodEndpointTest {
    private static EndpointSlice slice(String addressType, Endpoint... endpoints) {
        return new EndpointSliceBuilder()
                .withNewMetadata()
                .addToLabels(Labels.GROUP, "a100")
                .endMetadata()
                .withAddressType(addressType)
                .addNewPort()
                .withPort(8000)
                .endPort()
                .withEndpoints(endpoints)
                .build();
    }

    private static Endpoint pod(String name, String address, Boolean ready, Boolean terminating) {
        return new EndpointBuilder()
                .withAddresses(address)
                .withNewTargetRef()
                .withName(name)
                .endTargetRef()
                .withNewConditions()
                .withReady(ready)
                .withTerminating(terminating)
                .endConditions()
                .build();
    }

    @Test
    void countsAPodOnceAcrossSlicesAndFamilies() {
        List<EndpointSlice> slices = List.of(
                slice("IPv6", pod("a", "2001:db8::1", true, false)),
                slice("IPv4", pod("a", "192.0.2.1", true, false)),
                slice("IPv4", pod("a", "192.0.2.1", true, false)));

        assertThat(PodEndpoint.in(slices)).containsExactly(new PodEndpoint("a100", "192.0.2.1", 8000, true, "a", ""));
    }

    @Test
    void aTerminatingPodIsNotReadyAndOneWithNoConditionsIs() {
        EndpointSlice slice = slice(
                "IPv4",
                pod("a", "192.0.2.1", true, true),
                pod("b", "192.0.2.2", null, null),
                pod("c", "192.0.2.3", false, null));

        assertThat(PodEndpoint.in(List.of(slice)))
                .extracting(PodEndpoint::ready)
                .containsExactly(false, true, false);
    }
}
