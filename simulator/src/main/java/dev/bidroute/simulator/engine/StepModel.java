package dev.bidroute.simulator.engine;

import dev.bidroute.crds.v1alpha1.Profile;

/**
 * How long an engine's step takes: {@code max(floor, perToken·tokens) + perContextToken·context}. Reading the weights
 * sets the floor, arithmetic takes over in large steps, and attention reads the KV cache of the whole batch.
 *
 * @param prefillIsFree whether prompts appear in the KV cache without being computed, as in the paper
 */
public record StepModel(
        double floorSeconds, double secondsPerToken, double secondsPerContextToken, boolean prefillIsFree) {

    /** The figures are derived in docs/simulator.md. None has been calibrated against a GPU. */
    public static StepModel of(Profile profile) {
        return switch (profile) {
            case A100_80GB_LLAMA3_8B -> new StepModel(0.011, 70e-6, 86e-9, false);
            case A100_40GB_LLAMA3_8B -> new StepModel(0.013, 70e-6, 110e-9, false);
            case A100_80GB_TP4_LLAMA3_70B -> new StepModel(0.028, 167e-6, 54e-9, false);
            case UNIT -> new StepModel(0.020, 0, 0, true);
        };
    }

    double stepSeconds(long tokens, long contextTokens) {
        return Math.max(floorSeconds, secondsPerToken * (double) tokens)
                + secondsPerContextToken * (double) contextTokens;
    }
}
