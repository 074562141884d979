package dev.bidroute.simulator.engine;

import dev.bidroute.crds.v1alpha1.Profile;
import dev.bidroute.crds.v1alpha1.TimingSpec;
import org.jspecify.annotations.Nullable;

/**
 * How long an engine's step takes: {@code max(floor, perToken·tokens) + perContextToken·context}. Reading the weights
 * sets the floor, arithmetic takes over in large steps, and attention reads the KV cache of the whole batch.
 *
 * @param measured whether the figures are a router's, in which prompt tokens add to the floor
 * @param prefillIsFree whether prompts appear in the KV cache without being computed, as in the paper
 */
public record StepModel(
        double floorSeconds,
        double secondsPerToken,
        double secondsPerContextToken,
        boolean prefillIsFree,
        boolean measured) {

    /** The figures are derived in docs/simulator.md. None has been calibrated against a GPU. */
    public static StepModel of(Profile profile) {
        return switch (profile) {
            case A100_80GB_LLAMA3_8B -> new StepModel(0.011, 70e-6, 86e-9, false, false);
            case A100_40GB_LLAMA3_8B -> new StepModel(0.013, 70e-6, 110e-9, false, false);
            case A100_80GB_TP4_LLAMA3_70B -> new StepModel(0.028, 167e-6, 54e-9, false, false);
            case UNIT -> new StepModel(0.020, 0, 0, true, false);
        };
    }

    /** With what a router has measured, if that is given. */
    public static StepModel of(Profile profile, @Nullable TimingSpec timing) {
        return timing == null
                ? of(profile)
                : new StepModel(
                        timing.floorSeconds(),
                        timing.secondsPerPrefillToken(),
                        timing.secondsPerContextToken(),
                        timing.secondsPerPrefillToken() == 0,
                        true);
    }

    double stepSeconds(long tokens, int sequences, long contextTokens) {
        double computeSeconds = measured
                ? floorSeconds + secondsPerToken * (double) Math.max(0, tokens - sequences)
                : Math.max(floorSeconds, secondsPerToken * (double) tokens);
        return computeSeconds + secondsPerContextToken * (double) contextTokens;
    }
}
