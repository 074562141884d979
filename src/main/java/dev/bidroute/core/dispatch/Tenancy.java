package dev.bidroute.core.dispatch;

import dev.bidroute.core.policy.Tenant;
import dev.bidroute.core.sharing.Share;
import java.util.ArrayList;
import java.util.List;

/** One tenant in one queue: its share of the workers, and the requests of its that wait. */
public final class Tenancy {
    private final Tenant tenant;
    private final Share share;
    private final List<Strand> strands = new ArrayList<>(1);

    Tenancy(Tenant tenant, Share share) {
        this.tenant = tenant;
        this.share = share;
    }

    public Tenant tenant() {
        return tenant;
    }

    public Share share() {
        return share;
    }

    public List<Strand> strands() {
        return strands;
    }

    Strand strandIn(Line line) {
        for (Strand strand : strands) {
            if (strand.line().equals(line)) {
                return strand;
            }
        }
        strands.removeIf(strand -> strand.line().closed);
        Strand strand = new Strand(line, this);
        strands.add(strand);
        return strand;
    }
}
