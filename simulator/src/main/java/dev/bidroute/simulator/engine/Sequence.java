package dev.bidroute.simulator.engine;

/** One output that an engine is to generate. */
public final class Sequence {

    /** Hears of each token. It must not call back into the engine. */
    public interface Listener {
        void generated(int tokens, boolean finished);
    }

    final int promptTokens;
    final int outputTokens;
    final Listener listener;
    int generatedTokens;
    /** How much of the prompt and output is in the KV cache. A preemption loses all of it. */
    int computedTokens;
    /** What the current step computes for this sequence. */
    int scheduledTokens;

    long heldTokens;
    boolean started;

    public Sequence(int promptTokens, int outputTokens, Listener listener) {
        this.promptTokens = Math.max(1, promptTokens);
        this.outputTokens = outputTokens;
        this.listener = listener;
    }

    int knownTokens() {
        return promptTokens + generatedTokens;
    }

    /** Room for all that is known, and for the token to come. */
    long neededTokens() {
        return knownTokens() + 1L;
    }
}
