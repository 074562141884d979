package dev.bidroute.crds.v1alpha1;

import com.fasterxml.jackson.annotation.JsonProperty;
import java.util.Locale;

/** A GPU and a model, with the round figures that a router assumes until it has measured its own. */
public enum Profile {
    @JsonProperty("a100-80gb-llama3-8b")
    A100_80GB_LLAMA3_8B(445_000, 0.02, 1e-4),
    @JsonProperty("a100-40gb-llama3-8b")
    A100_40GB_LLAMA3_8B(150_000, 0.02, 1e-4),
    @JsonProperty("a100-80gb-tp4-llama3-70b")
    A100_80GB_TP4_LLAMA3_70B(480_000, 0.04, 2e-4),
    /** The paper's model. */
    @JsonProperty("unit")
    UNIT(1_000_000, 0.02, 0);

    private final long kvCacheTokens;
    private final double stepSeconds;
    private final double prefillSecondsPerToken;

    Profile(long kvCacheTokens, double stepSeconds, double prefillSecondsPerToken) {
        this.kvCacheTokens = kvCacheTokens;
        this.stepSeconds = stepSeconds;
        this.prefillSecondsPerToken = prefillSecondsPerToken;
    }

    public long kvCacheTokens() {
        return kvCacheTokens;
    }

    double stepSeconds() {
        return stepSeconds;
    }

    double prefillSecondsPerToken() {
        return prefillSecondsPerToken;
    }

    /** The name as users write it. */
    @Override
    public String toString() {
        return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }
}
