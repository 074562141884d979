package dev.bidroute.router.door;

import dev.bidroute.router.protocol.TokenScale;
import dev.bidroute.router.seam.Admission;
import dev.bidroute.router.workers.WorkerPool;

/** Gives each kind of course what it uses. */
public record Courses(
        Admission admission, WorkerPool pool, Holders holders, TokenScale scale, Canvass canvass, Permits permits) {
    Course of(Visit visit, Submission submission) {
        return submission.route().isQueued()
                ? new Passage(visit, submission, admission, pool, holders, scale)
                : new Errand(visit, submission, pool, canvass, permits);
    }
}
