package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.Role;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** How much of one worker's work the sound ones could do in its place. It is set aside for that much, and no more. */
enum Cover {
    NONE,
    PART,
    ALL;

    static Cover of(Member member, Collection<Member> pool, double nowSeconds) {
        List<Member> deputies = deputies(member, pool, nowSeconds).toList();
        if (deputies.isEmpty()) {
            return NONE;
        }
        List<Set<String>> lists = deputies.stream()
                .filter(deputy -> deputy.contextTokens() >= member.contextTokens())
                .map(Member::models)
                .toList();
        boolean whole = member.models().isEmpty()
                ? lists.contains(Set.<String>of())
                : member.models().stream().allMatch(model -> lists.stream().anyMatch(list -> list.contains(model)));
        return whole ? ALL : PART;
    }

    /** The sound workers that may share a model with it. Any can compute a prompt, but not any can generate. */
    static Stream<Member> deputies(Member member, Collection<Member> pool, double nowSeconds) {
        return pool.stream()
                .filter(other -> other != member && other.fault(nowSeconds) == null)
                .filter(other -> member.group.role() == Role.Prefill || other.group.role() != Role.Prefill)
                .filter(other -> member.models().isEmpty()
                        || other.models().isEmpty()
                        || !Collections.disjoint(member.models(), other.models()));
    }
}
