package dev.bidroute.router.peers;

/** Elects one router for each shard. */
public interface Election extends AutoCloseable {
    /** This router as a candidate. Its methods are called on any thread. */
    interface Candidate {
        String identity();

        /** Whether it would take a shard that has had no leader for this long. */
        boolean accepts(int shard, double vacantSeconds);

        void observed(int shard, Term term);
    }

    /** Stands for the shards below this count, and no longer for any other. It does not block. */
    void stand(Candidate candidate, int shards);

    /** Gives a shard up, so that another need not wait for its lease to run out. It blocks. */
    void resign(int shard);

    @Override
    void close();
}
