package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.annotation.JsonPropertyDescription;
import io.fabric8.generator.annotation.Default;
import io.fabric8.generator.annotation.Max;
import io.fabric8.generator.annotation.Min;

/** What the router keeps of its traffic. */
@JsonIgnoreProperties(ignoreUnknown = true)
public record RecordingSpec(
        @JsonPropertyDescription(
                "How many of the latest requests are kept for the admin port's /trace. It holds no text.")
        @Default("0")
        @Min(0)
        @Max(200_000)
        int maxRequests) {}
