package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;
import io.fabric8.generator.annotation.Required;

/** A step's time as a router has measured it: the floor, plus each of the others times its tokens. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record TimingSpec(
        @JsonPropertyDescription("What every step takes, from 0.0001.") @Required @Min(0.0001) @Max(10)
        double floorSeconds,

        @JsonPropertyDescription("What each token in the batch's KV cache adds.") @Required @Min(0) @Max(1)
        double secondsPerContextToken,

        @JsonPropertyDescription("What each prompt token that is computed adds.") @Required @Min(0) @Max(1)
        double secondsPerPrefillToken) {}
