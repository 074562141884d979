package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.Role;
import dev.bidroute.core.dispatch.Shards;
import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.crds.v1alpha1.RoutingPolicySpec;
import dev.bidroute.router.policy.Configuration;
import io.vertx.core.json.JsonObject;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** What the members of the pool come to at one moment, for those who read its {@link PoolView}. */
record Census(Collection<Member> members, double nowSeconds) {
    PoolView view(Configuration configuration) {
        // Where all list the same they judge a name themselves, as llama.cpp takes any.
        boolean byModel = members.stream()
                        .map(Member::models)
                        .filter(ids -> !ids.isEmpty())
                        .distinct()
                        .count()
                > 1;
        Map<String, PoolView.Entry> entries = new LinkedHashMap<>();
        Map<String, JsonObject> models = new TreeMap<>();
        for (Member member : members) {
            String fault = faultOf(member);
            WorkerSpec spec = member.toCore(byModel, fault != null && member.isUp());
            entries.put(
                    member.url,
                    new PoolView.Entry(
                            member.address,
                            spec.limitedTo(spec.service(), new Capacity(withheldSlots(member, spec), 0)),
                            member.listing,
                            fault,
                            member.isUp(),
                            member.load != null,
                            member.vitals));
            models.putAll(member.listing.models());
        }
        boolean listsAgree = members.stream()
                .filter(Member::isUp)
                .allMatch(member ->
                        member.hasHealthRoute && member.models().equals(models.keySet()) && !member.listing.locked());
        RoutingPolicySpec spec = configuration.policy().getSpec();
        int[] upByShard = new int[spec.router().shards()];
        members.stream().filter(Member::isUp).forEach(member -> upByShard[Shards.of(member.url, upByShard.length)]++);
        return new PoolView(
                configuration,
                spec.toCore(),
                entries,
                models,
                Arrays.stream(upByShard).boxed().toList(),
                listsAgree);
    }

    /** Whether what passes with time alone has changed since the view was made. */
    boolean outdates(PoolView view, Member member) {
        PoolView.Entry shown = view.workers().get(member.url);
        return shown == null
                || !Objects.equals(shown.fault(), faultOf(member))
                || shown.up() != member.isUp()
                || shown.reporting() == (member.load == null)
                || (shown.up() && shown.spec().withheld().slots() != withheldSlots(member, shown.spec()));
    }

    /** One that is up is not set aside while no other could do any of its work. */
    private @Nullable String faultOf(Member member) {
        String fault = member.fault(nowSeconds);
        return fault != null && member.isUp() && !hasDeputy(member) ? null : fault;
    }

    boolean hasDeputy(Member member) {
        return deputies(member).findAny().isPresent();
    }

    /** The sound workers that may share a model with it. Any can compute a prompt, but not any can generate. */
    Stream<Member> deputies(Member member) {
        return members.stream()
                .filter(other -> other != member && other.fault(nowSeconds) == null)
                .filter(other -> member.group.role() == Role.Prefill || other.group.role() != Role.Prefill)
                .filter(other -> member.models().isEmpty()
                        || other.models().isEmpty()
                        || !Collections.disjoint(member.models(), other.models()));
    }

    /** One that is benched and still needed is not held to the first step of its return. */
    private int withheldSlots(Member member, WorkerSpec spec) {
        return member.fault(nowSeconds) != null ? 0 : member.withheldSlots(spec.capacity(), nowSeconds);
    }
}
