package dev.bidroute.router.seam;

import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.request.Request;

/**
 * A request that wants a worker. Of its prompt there are only sizes and hashes.
 *
 * @param ageSeconds since it reached its door
 */
public record Ask(Request request, Reach reach, double ageSeconds) {}
