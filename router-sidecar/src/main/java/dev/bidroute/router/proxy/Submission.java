package dev.bidroute.router.proxy;

import dev.bidroute.core.prediction.Request;
import dev.bidroute.router.protocol.Route;
import dev.bidroute.router.protocol.Sizing;

/** A request that has been read, checked and sized. */
record Submission(Route route, Sizing sizing, Request request) {}
