package dev.bidroute.router.workers;

import dev.bidroute.core.dispatch.WorkerSpec;
import dev.bidroute.core.ledger.Capacity;
import dev.bidroute.router.policy.Configuration;
import io.vertx.core.json.JsonObject;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** What the members of the pool come to at one moment, for those who read its {@link PoolView}. */
record Census(Collection<Member> members, double nowSeconds) {
    /** Why a worker is set aside, if it is, and whether it still has work that no other can do. */
    private record Standing(@Nullable String fault, boolean lastResort) {}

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
            Standing standing = standingOf(member);
            WorkerSpec spec = member.toCore(byModel, standing.lastResort());
            entries.put(
                    member.url,
                    new PoolView.Entry(
                            member.address,
                            spec.limitedTo(spec.service(), new Capacity(withheldSlots(member, spec), 0)),
                            member.listing,
                            standing.fault(),
                            member.isUp(),
                            member.load != null,
                            member.vitals));
            models.putAll(member.listing.models());
        }
        boolean listsAgree = members.stream()
                .filter(Member::isUp)
                .allMatch(member ->
                        member.hasHealthRoute && member.models().equals(models.keySet()) && !member.listing.locked());
        return new PoolView(configuration, configuration.policy().getSpec().toCore(), entries, models, listsAgree);
    }

    /** Whether what passes with time alone has changed since the view was made. */
    boolean outdates(PoolView view, Member member) {
        PoolView.Entry shown = view.workers().get(member.url);
        return shown == null
                || !standingOf(member)
                        .equals(new Standing(
                                shown.fault(), shown.spec().service().lastResort()))
                || shown.up() != member.isUp()
                || shown.reporting() == (member.load == null)
                || (shown.takesWork() && shown.spec().withheld().slots() != withheldSlots(member, shown.spec()));
    }

    private Standing standingOf(Member member) {
        String fault = member.fault(nowSeconds);
        Cover cover = fault != null && member.isUp() ? Cover.of(member, members, nowSeconds) : Cover.ALL;
        return new Standing(cover == Cover.NONE ? null : fault, cover == Cover.PART);
    }

    /** One that is benched and still needed is not held to the first step of its return. */
    private int withheldSlots(Member member, WorkerSpec spec) {
        return member.fault(nowSeconds) != null ? 0 : member.withheldSlots(spec.capacity(), nowSeconds);
    }
}
