package dev.bidroute.router.peers;

import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.router.workers.Destination;
import dev.bidroute.router.workers.PoolView;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Where requests are decided, at one moment.
 *
 * @param decided the shards that this router decides
 * @param others the peer that leads each of the rest, where one is known
 */
public record Leaders(int shards, Set<Integer> decided, Map<Integer, Destination> others) {
    public static final Leaders ALONE = new Leaders(1, Set.of(0), Map.of());

    /** A shard that has a leader, by chance, in proportion to its workers that suit the request. */
    public OptionalInt choose(PoolView pool, Reach reach, String model) {
        int[] shardOfEach = shards == 1
                ? new int[] {0}
                : pool.suiting(reach, model).stream()
                        .mapToInt(worker -> Shards.of(worker.spec().id(), shards))
                        .toArray();
        int[] led = Arrays.stream(shardOfEach)
                .filter(shard -> decided.contains(shard) || others.containsKey(shard))
                .toArray();
        return led.length == 0
                ? OptionalInt.empty()
                : OptionalInt.of(led[ThreadLocalRandom.current().nextInt(led.length)]);
    }

    /** Whether there are workers that suit a request, and they are all in the shards of other routers. */
    public boolean suitsOnlyOthers(PoolView pool, Reach reach, String model) {
        List<PoolView.Entry> suiting = others.isEmpty() ? List.of() : pool.suiting(reach, model);
        return !suiting.isEmpty()
                && suiting.stream()
                        .allMatch(worker ->
                                others.containsKey(Shards.of(worker.spec().id(), shards)));
    }
}
