package dev.bidroute.core.strategy;

import dev.bidroute.core.baseline.CacheAware;
import dev.bidroute.core.baseline.CentralFifo;
import dev.bidroute.core.baseline.DynamoKv;
import dev.bidroute.core.baseline.LMetric;
import dev.bidroute.core.baseline.LlmDAffinity;
import dev.bidroute.core.baseline.LlmDFlowControl;
import dev.bidroute.core.baseline.LlmDScorer;
import dev.bidroute.core.baseline.Push;
import dev.bidroute.core.baseline.ShortestFirst;
import dev.bidroute.core.dispatch.Strategy;
import dev.bidroute.core.policy.StrategyName;
import java.util.Random;
import java.util.function.Function;
import java.util.random.RandomGenerator;

/** Makes a strategy from its name. */
public final class Strategies {
    private Strategies() {}

    /** A factory for a dispatcher, whose strategies draw from {@code random} and nothing else. */
    public static Function<StrategyName, Strategy> using(RandomGenerator random) {
        return using(random, Variant.WHOLE);
    }

    /** The same, with a variant of BidPrice. */
    public static Function<StrategyName, Strategy> using(RandomGenerator random, Variant variant) {
        return name -> switch (name) {
            case BidPrice -> new BidPrice(random, variant);
            case RoundRobin -> Push.roundRobin();
            case LeastOutstanding -> Push.leastOutstanding(random);
            case PowerOfTwo -> Push.powerOfTwo(random);
            case Random -> Push.random(random);
            case CentralFifo -> new CentralFifo(random);
            case ShortestFirst -> new ShortestFirst(random);
            case LlmD -> new Push(new LlmDScorer(random));
            case LlmDFlowControl -> new LlmDFlowControl(random);
            case CacheAware -> new Push(new CacheAware(random));
            case DynamoKv -> new Push(new DynamoKv(random));
            case LMetric -> new Push(new LMetric(random));
            case LlmDAffinity -> new Push(new LlmDAffinity(random));
        };
    }
}
