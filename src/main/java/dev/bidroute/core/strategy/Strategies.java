package dev.bidroute.core.strategy;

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
        return name -> switch (name) {
            case BidPrice -> new BidPrice(random);
            case RoundRobin -> Push.roundRobin();
            case LeastOutstanding -> Push.leastOutstanding(random);
            case PowerOfTwo -> Push.powerOfTwo(random);
            case Random -> Push.random(random);
            case CentralFifo -> new CentralFifo(random);
            case ShortestFirst -> new ShortestFirst(random);
        };
    }
}
