package dev.bidroute.router.door;

import dev.bidroute.core.sharing.Room;
import dev.bidroute.router.Settings;
import java.util.List;

/**
 * The memory of request bodies, since a queue that is short can still be heavy. Where it is full, a {@link Room} says
 * who has to go. Any thread may use it.
 *
 * <p>The limit is for the bodies that wait. Those that are still coming in have a margin beyond it, because a body's
 * model is not known until it is whole. Those that workers have been sent are kept, in case they have to be sent
 * again, within a margin of their own.
 */
final class BodyBudget {
    /** Each margin, as a share of the limit. */
    private static final double MARGIN = 0.25;

    private final long limitBytes;
    private final long marginBytes;
    private final Room<Body> waiting = new Room<>();
    private final Room<Body> waitingAndComing = new Room<>();

    private long keptBytes;
    /** Of those that could not be kept, and are still on their way to workers. */
    private long leavingBytes;

    /** Where a body's bytes are counted. */
    enum Stage {
        ARRIVING,
        KEPT,
        LEAVING,
        GONE
    }

    BodyBudget(Settings settings) {
        this.limitBytes = settings.maxQueuedBytes().orElse(Runtime.getRuntime().maxMemory() / 4);
        this.marginBytes = (long) (MARGIN * (double) limitBytes);
    }

    /** Returns those that have to go, or else this one. Past the margin it is taken to be for the fullest lane. */
    synchronized List<Body> grow(Body body, Room.Place place, long bytes) {
        if (body.stage != Stage.ARRIVING) {
            return List.of(body);
        }
        body.chargedBytes += bytes;
        waitingAndComing.put(body, place.in(waiting.fullestLane()), body.chargedBytes);
        return drop(waitingAndComing.trim(body, limitBytes + marginBytes - leavingBytes));
    }

    /** The same, for a body that is whole and is to wait. */
    synchronized List<Body> queue(Body body, Room.Place place) {
        if (body.stage != Stage.ARRIVING) {
            return List.of(body);
        }
        waitingAndComing.put(body, place, body.chargedBytes);
        waiting.put(body, place, body.chargedBytes);
        return drop(waiting.trim(body, limitBytes));
    }

    private List<Body> drop(List<Body> bodies) {
        bodies.forEach(this::free);
        return bodies;
    }

    /** Its request has a worker, and from now on nothing displaces it. Returns its new stage. */
    synchronized Stage dispatch(Body body) {
        if (body.stage == Stage.ARRIVING) {
            free(body);
            body.stage = keptBytes + body.chargedBytes <= marginBytes ? Stage.KEPT : Stage.LEAVING;
            count(body, 1);
        }
        return body.stage;
    }

    synchronized void free(Body body) {
        waiting.remove(body);
        waitingAndComing.remove(body);
        count(body, -1);
        body.stage = Stage.GONE;
    }

    private void count(Body body, int sign) {
        keptBytes += body.stage == Stage.KEPT ? sign * body.chargedBytes : 0;
        leavingBytes += body.stage == Stage.LEAVING ? sign * body.chargedBytes : 0;
    }
}
