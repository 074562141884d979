package dev.bidroute.router.proxy;

import dev.bidroute.core.dispatch.Outcome;

/** What is done for a request once it has been read: a {@link Passage} through the queue, or an {@link Errand}. */
interface Course {
    void start();

    void checkDeadlines(double nowSeconds);

    /** Frees all that it holds. Called once, however the request ends. */
    void end(Outcome outcome);
}
