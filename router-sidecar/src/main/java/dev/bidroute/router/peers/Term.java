package dev.bidroute.router.peers;

/**
 * Who leads a shard.
 *
 * @param holder a router's name and peer address, as {@code name@url}; empty if nobody does
 * @param number counts changes of holder, so that of two terms the later is known
 */
public record Term(String holder, int number) {
    public static final Term VACANT = new Term("", -1);

    String url() {
        return holder.substring(holder.indexOf('@') + 1);
    }
}
