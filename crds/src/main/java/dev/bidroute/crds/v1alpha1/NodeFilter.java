package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonInclude;
import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Size;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Limits a group to the pods on some nodes. */
@JsonIgnoreProperties(ignoreUnknown = true)
@JsonInclude(JsonInclude.Include.NON_NULL)
public record NodeFilter(
        @JsonPropertyDescription("Labels that a node must all have.") @Size(max = 64) @Nullable
        Map<String, String> matchLabels,

        @JsonPropertyDescription(
                "The node's GPU, however NVIDIA's feature discovery, GKE, EKS or AKS spells it. MIG slices do"
                        + " not count.")
        @Nullable
        Gpu gpu) {

    /** An A100 of either size, or of one. */
    public enum Gpu {
        @JsonProperty("A100")
        A100,
        @JsonProperty("A100-40GB")
        A100_40GB,
        @JsonProperty("A100-80GB")
        A100_80GB
    }
}
