package dev.bidroute.simulator.experiment;

import dev.bidroute.core.prediction.Request;
import dev.bidroute.simulator.trace.TraceRequest;
import java.util.random.RandomGenerator;

/** What strategies are told of each output's length. */
public enum Prediction {
    /** Nothing: the core learns lengths, as a live router must. */
    LEARNED,
    EXACT,
    /** The paper's setting: the truth times Uniform(0.8, 1.2). */
    NOISY;

    Request describe(TraceRequest truth, RandomGenerator random) {
        Request request = Request.streamed(truth.promptTokens(), Request.NO_LIMIT);
        return switch (this) {
            case LEARNED -> request;
            case EXACT -> request.withHint(truth.outputTokens());
            case NOISY ->
                request.withHint((int) Math.max(1, Math.round(truth.outputTokens() * random.nextDouble(0.8, 1.2))));
        };
    }
}
