package dev.bidroute.router.peers;

import dev.bidroute.core.dispatch.Reach;
import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.request.Request;
import dev.bidroute.core.request.Terms;
import dev.bidroute.router.admission.Leaders;
import dev.bidroute.router.admission.Term;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** The values that the peer link carries, to their wire form and back. */
final class Fields {
    private Fields() {}

    static Wire.Request of(Request request) {
        Prefix prefix = request.prefix();
        Wire.Request.Builder wire = Wire.Request.newBuilder()
                .setPromptTokens(request.promptTokens())
                .setPrompts(request.prompts())
                .setSamples(request.samples())
                .setOutputLimitTokens(request.outputLimitTokens())
                .setStreamed(request.streamed())
                .setOutputHintTokens(request.outputHintTokens())
                .setClassName(request.className())
                .setTenant(request.terms().tenant())
                .setFirstTokenSeconds(request.terms().firstTokenSeconds())
                .setBetweenTokensSeconds(request.terms().betweenTokensSeconds())
                .setModel(request.model())
                .addAllTraits(request.content().traits())
                .setBlockTokens(prefix.blockTokens())
                .setSelfRouted(request.content().selfRouted());
        IntStream.range(0, prefix.blocks()).mapToLong(prefix::hash).forEach(wire::addPrefixHashes);
        return wire.build();
    }

    static Request from(Wire.Request wire) {
        long[] hashes = IntStream.range(0, wire.getPrefixHashesCount())
                .mapToLong(wire::getPrefixHashes)
                .toArray();
        return new Request(
                wire.getPromptTokens(),
                wire.getPrompts(),
                wire.getSamples(),
                wire.getOutputLimitTokens(),
                wire.getStreamed(),
                wire.getOutputHintTokens(),
                new Request.Content(
                        wire.getModel(),
                        List.copyOf(wire.getTraitsList()),
                        Prefix.ofHashes(hashes, wire.getBlockTokens()),
                        wire.getSelfRouted()),
                new Terms(
                        wire.getClassName(),
                        wire.getTenant(),
                        wire.getFirstTokenSeconds(),
                        wire.getBetweenTokensSeconds()));
    }

    static Wire.Reach of(Reach reach) {
        return Wire.Reach.newBuilder()
                .addAllAmong(reach.among())
                .setContextTokens(reach.contextTokens())
                .addAllUnfit(reach.unfit())
                .addAllTried(reach.tried())
                .addAllDoubted(reach.doubted())
                .build();
    }

    static Reach from(Wire.Reach wire) {
        return new Reach(
                Set.copyOf(wire.getAmongList()),
                wire.getContextTokens(),
                Set.copyOf(wire.getUnfitList()),
                Set.copyOf(wire.getTriedList()),
                Set.copyOf(wire.getDoubtedList()));
    }

    static Wire.Leaders of(Leaders leaders) {
        Wire.Leaders.Builder wire = Wire.Leaders.newBuilder().setShards(leaders.shards());
        leaders.terms()
                .forEach((shard, term) -> wire.putTerms(
                        shard,
                        Wire.Term.newBuilder()
                                .setHolder(term.holder())
                                .setNumber(term.number())
                                .build()));
        return wire.build();
    }

    static Leaders from(Wire.Leaders wire) {
        Map<Integer, Term> terms = new HashMap<>();
        wire.getTermsMap().forEach((shard, term) -> terms.put(shard, new Term(term.getHolder(), term.getNumber())));
        return new Leaders(wire.getShards(), terms);
    }

    static Wire.Standing of(Standing standing) {
        return Wire.Standing.newBuilder()
                .setLeaders(of(standing.leaders()))
                .setStaying(standing.staying())
                .setLongLived(standing.longLived())
                .addAllWorkersUp(standing.workersUp())
                .addAllFailing(standing.failing())
                .build();
    }

    static Standing from(Wire.Standing wire) {
        return new Standing(
                from(wire.getLeaders()),
                wire.getStaying(),
                wire.getLongLived(),
                List.copyOf(wire.getWorkersUpList()),
                Set.copyOf(wire.getFailingList()));
    }
}
