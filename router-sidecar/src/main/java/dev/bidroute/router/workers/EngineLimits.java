package dev.bidroute.router.workers;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.OptionalInt;
import java.util.OptionalLong;

/** What a worker states of its own capacity. */
record EngineLimits(OptionalInt slots, OptionalLong kvTokens) {
    static final EngineLimits UNKNOWN = new EngineLimits(OptionalInt.empty(), OptionalLong.empty());

    static EngineLimits of(long slots, long kvTokens) {
        return new EngineLimits(
                slots > 0 ? OptionalInt.of((int) Math.min(Integer.MAX_VALUE, slots)) : OptionalInt.empty(),
                kvTokens > 0 ? OptionalLong.of(kvTokens) : OptionalLong.empty());
    }

    /** From llama.cpp's {@code /props}, where the context is that of one slot. */
    static EngineLimits ofLlamaCpp(JsonNode props) {
        long slots = props.path("total_slots").asInt();
        return of(slots, slots * props.at("/default_generation_settings/n_ctx").asInt());
    }

    /** From SGLang's {@code /server_info}, which has a state for each data-parallel rank. */
    static EngineLimits ofSglang(JsonNode info) {
        return of(
                info.path("internal_states")
                        .valueStream()
                        .mapToLong(state -> state.path("effective_max_running_requests_per_dp")
                                .asInt())
                        .sum(),
                0);
    }

    EngineLimits or(EngineLimits other) {
        return new EngineLimits(
                slots.isPresent() ? slots : other.slots, kvTokens.isPresent() ? kvTokens : other.kvTokens);
    }
}
