package dev.bidroute.simulator.experiment;

/** How news from the engines reaches the router. */
public enum Delivery {
    /** At once. */
    SMOOTH,
    /** As from a busy front end: each stream's tokens, and each scrape, are held for a while and come together. */
    BUNCHED,
    /** As to a router that is short of CPU: about once a second it stands still for a while. */
    PAUSED,
    BOTH;

    boolean bunches() {
        return this == BUNCHED || this == BOTH;
    }

    boolean pauses() {
        return this == PAUSED || this == BOTH;
    }
}
