package dev.bidroute.simulator.trace;

import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.crds.input.BadInputException;
import java.nio.file.Path;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.RandomAccess;
import java.util.stream.IntStream;

/** A file's requests in columns, at 16 bytes each unless they have tags or prefixes. */
final class Rows extends AbstractList<TraceRequest> implements RandomAccess {
    static final int MAX_ROWS = 10_000_000;

    /** Columns grow a page at a time, so that none is ever copied. */
    private static final int PAGE_ROWS = 4096;
    /** The collector needs the rest, or a full heap would take minutes to fail. */
    private static final double MAX_SHARE_OF_HEAP = 0.55;

    private static final int REFERENCE_BYTES = 4;
    private static final int OBJECT_BYTES = 48;

    private static final class Page {
        final double[] seconds = new double[PAGE_ROWS];
        final int[] promptTokens = new int[PAGE_ROWS];
        final int[] outputTokens = new int[PAGE_ROWS];
        final List<Prefix> prefixes = new ArrayList<>();
        final List<Tags> tags = new ArrayList<>();
    }

    private final Path file;
    private final long maxBytes;
    private final List<Page> pages = new ArrayList<>();
    private final Map<Tags, Tags> knownTags = new HashMap<>();
    private int size;
    private long bytes;

    Rows(Path file, long heapBytes) {
        this.file = file;
        this.maxBytes = (long) (MAX_SHARE_OF_HEAP * (double) heapBytes);
    }

    static void checkCount(Path file, long rows) {
        if (rows > MAX_ROWS) {
            throw new BadInputException(String.format(
                    Locale.ROOT, "%s: a trace may have %,d requests; cut it, for example with head", file, MAX_ROWS));
        }
    }

    private void take(long moreBytes) {
        bytes += moreBytes;
        if (bytes > maxBytes) {
            throw new BadInputException(String.format(
                    Locale.ROOT,
                    "%s: the heap is full after %,d requests; cut the trace, or %s",
                    file,
                    size,
                    Trace.MORE_HEAP));
        }
    }

    @Override
    public boolean add(TraceRequest request) {
        checkCount(file, size + 1L);
        int place = size % PAGE_ROWS;
        if (place == 0) {
            take(PAGE_ROWS * (Double.BYTES + 2L * Integer.BYTES));
            pages.add(new Page());
        }
        Page page = pages.get(pages.size() - 1);
        page.seconds[place] = request.arrivalSeconds();
        page.promptTokens[place] = request.promptTokens();
        page.outputTokens[place] = request.outputTokens();
        if (request.prefix().blocks() > 0) {
            take(OBJECT_BYTES + (long) Long.BYTES * request.prefix().blocks());
            put(page.prefixes, place, request.prefix(), Prefix.NONE);
        }
        if (!request.tags().equals(Tags.NONE)) {
            put(page.tags, place, knownTags.computeIfAbsent(request.tags(), this::remember), Tags.NONE);
        }
        size++;
        return true;
    }

    private Tags remember(Tags tags) {
        take(4L * OBJECT_BYTES + tags.tenant().length() + tags.model().length());
        return tags;
    }

    /** A column that few rows use reaches only as far as the last of those. */
    private <T> void put(List<T> column, int place, T value, T none) {
        take((long) REFERENCE_BYTES * (place + 1 - column.size()));
        while (column.size() < place) {
            column.add(none);
        }
        column.add(value);
    }

    @Override
    public TraceRequest get(int index) {
        Page page = pages.get(Objects.checkIndex(index, size) / PAGE_ROWS);
        int place = index % PAGE_ROWS;
        return new TraceRequest(
                page.seconds[place],
                page.promptTokens[place],
                page.outputTokens[place],
                place < page.prefixes.size() ? page.prefixes.get(place) : Prefix.NONE,
                place < page.tags.size() ? page.tags.get(place) : Tags.NONE);
    }

    @Override
    public int size() {
        return size;
    }

    private double secondsAt(int index) {
        return pages.get(index / PAGE_ROWS).seconds[index % PAGE_ROWS];
    }

    /** Those of one time stay in the file's order. */
    List<TraceRequest> byTime() {
        if (IntStream.range(1, size).allMatch(index -> secondsAt(index - 1) <= secondsAt(index))) {
            return this;
        }
        take((long) size * (Long.BYTES + Double.BYTES));
        double[] sorted = IntStream.range(0, size).mapToDouble(this::secondsAt).toArray();
        Arrays.sort(sorted);
        // A search finds the same place for equal times, and the row's own number then decides.
        long[] order = IntStream.range(0, size)
                .mapToLong(index -> (long) Arrays.binarySearch(sorted, secondsAt(index)) << Integer.SIZE | index)
                .toArray();
        Arrays.sort(order);
        return new View(size, index -> get((int) order[index]));
    }
}
