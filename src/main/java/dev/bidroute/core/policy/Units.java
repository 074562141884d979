package dev.bidroute.core.policy;

/** How reward terms are scaled before they are weighted. The constants are spelt as users write them. */
public enum Units {
    /** Each term is 1 for a typical request that is on time, so equal weights matter about equally. */
    Normalized,
    /** The paper's raw terms: some count decode steps, the others count requests. */
    Steps
}
