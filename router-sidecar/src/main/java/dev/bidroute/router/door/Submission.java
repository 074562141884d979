package dev.bidroute.router.door;

import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.request.Request;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.protocol.Sizing;

/**
 * A request that has been read, checked and sized.
 *
 * @param client a hash of what tells its client from others
 */
public record Submission(Route route, Sizing sizing, Request request, Reach reach, long client) {}
