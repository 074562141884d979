package dev.bidroute.core.dispatch;

import dev.bidroute.core.prefix.Prefix;

/** Divides workers among routers by rendezvous hashing, so that no worker moves when another comes or goes. */
public final class Shards {
    private Shards() {}

    /** With one more shard, only the workers that it wins move. */
    public static int of(String workerId, int shards) {
        long id = workerId.chars().asLongStream().reduce(0, Prefix::mix);
        int winner = 0;
        for (int shard = 1; shard < shards; shard++) {
            winner = Prefix.mix(id, shard) > Prefix.mix(id, winner) ? shard : winner;
        }
        return winner;
    }
}
