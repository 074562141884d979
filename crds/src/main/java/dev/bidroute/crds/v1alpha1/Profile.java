package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonProperty;
import dev.bidroute.core.timing.Timing;
import java.util.Locale;

/** A GPU and a model, with the round figures that a router assumes until it has measured its own. */
public enum Profile {
    @JsonProperty("a100-80gb-llama3-8b")
    A100_80GB_LLAMA3_8B(445_000, 0.015, 1e-7, 1e-4),
    @JsonProperty("a100-40gb-llama3-8b")
    A100_40GB_LLAMA3_8B(150_000, 0.015, 1e-7, 1e-4),
    @JsonProperty("a100-80gb-tp4-llama3-70b")
    A100_80GB_TP4_LLAMA3_70B(480_000, 0.03, 1e-7, 2e-4),
    /** The paper's model. */
    @JsonProperty("unit")
    UNIT(1_000_000, 0.02, 0, 0);

    private final long kvCacheTokens;
    private final double floorSeconds;
    private final double secondsPerContextToken;
    private final double secondsPerPrefillToken;

    Profile(long kvCacheTokens, double floorSeconds, double secondsPerContextToken, double secondsPerPrefillToken) {
        this.kvCacheTokens = kvCacheTokens;
        this.floorSeconds = floorSeconds;
        this.secondsPerContextToken = secondsPerContextToken;
        this.secondsPerPrefillToken = secondsPerPrefillToken;
    }

    public long kvCacheTokens() {
        return kvCacheTokens;
    }

    Timing guess() {
        return new Timing(floorSeconds, secondsPerContextToken, secondsPerPrefillToken);
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
