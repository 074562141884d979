package dev.bidroute.router.peers;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import dev.bidroute.core.ledger.Capacity;
import java.util.Map;
import java.util.Set;

/**
 * What one router tells another of itself. Routers of two releases meet during an upgrade, so fields may only be added.
 *
 * @param shards how many its policy has
 * @param terms the shards that it has been elected for
 * @param decided those of them whose workers it hands out already
 * @param held what it runs on each worker, by URL
 * @param willing whether it would take another shard
 */
@JsonIgnoreProperties(ignoreUnknown = true)
public record Books(
        int shards, Map<Integer, Term> terms, Set<Integer> decided, Map<String, Capacity> held, boolean willing) {
    /** Whether it may be handing out any worker of this shard. */
    boolean contests(int shard, int ofShards) {
        return shards == ofShards ? decided.contains(shard) : !decided.isEmpty();
    }
}
