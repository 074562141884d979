package dev.bidroute.core.dispatch;

import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * Which models compete for just the same workers. Those form a lane, and each lane has room of its own to wait in.
 *
 * @param byModel the lane of each model that a worker lists, which is named after its first model
 */
public record Lanes(Map<String, String> byModel) {
    static final Lanes NONE = new Lanes(Map.of());

    /** Of every model that no worker lists by name, since all those go to the workers that take any. */
    static final String COMMON = "";

    public static Lanes of(List<WorkerSpec> workers) {
        Map<String, BitSet> servers = new TreeMap<>();
        for (int index = 0; index < workers.size(); index++) {
            for (String model : workers.get(index).service().models()) {
                servers.computeIfAbsent(model, unseen -> new BitSet()).set(index);
            }
        }
        Map<BitSet, String> names = new HashMap<>();
        Map<String, String> byModel = new HashMap<>();
        servers.forEach((model, set) -> byModel.put(model, names.computeIfAbsent(set, unseen -> model)));
        return new Lanes(byModel);
    }

    public String laneOf(String model) {
        return byModel.getOrDefault(model, COMMON);
    }

    boolean has(String lane) {
        return laneOf(lane).equals(lane);
    }
}
