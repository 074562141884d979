package dev.bidroute.core.strategy;

import dev.bidroute.core.dispatch.Round;
import dev.bidroute.core.dispatch.Ticket;
import dev.bidroute.core.dispatch.WaitingQueue;
import dev.bidroute.core.dispatch.Worker;
import java.util.Arrays;
import java.util.function.Consumer;
import java.util.function.ToDoubleFunction;

/**
 * Goes through the queue from the highest score down. Scores change with every price and every second waited, and a
 * round takes only the first few, so it builds a heap in linear time, in arrays that it reuses.
 */
final class Ranking {

    /** How many requests a round may pass over while it looks for one that fits. */
    private static final int MAX_PASSED_OVER = 64;

    private Ticket[] tickets = new Ticket[0];
    private double[] scores = new double[0];
    private int size;

    /** Offers tickets to {@code admit} while any worker has a free slot. Equal scores go in order of arrival. */
    void offerBestFirst(Round round, ToDoubleFunction<Ticket> score, Consumer<Ticket> admit) {
        if (!hasFreeSlot(round)) {
            return;
        }
        fill(round.queue(), score);
        int filled = size;
        int passedOver = 0;
        while (size > 0 && passedOver < MAX_PASSED_OVER && hasFreeSlot(round)) {
            Ticket best = tickets[0];
            swap(0, --size);
            siftDown(0);
            if (best.isWaiting()) {
                admit.accept(best);
                passedOver += best.isWaiting() ? 1 : 0;
            }
        }
        // A ticket leads to its request's body, which must not outlive the request.
        Arrays.fill(tickets, 0, filled, null);
    }

    private static boolean hasFreeSlot(Round round) {
        return round.workers().stream().anyMatch(Worker::hasFreeSlot);
    }

    private void fill(WaitingQueue queue, ToDoubleFunction<Ticket> score) {
        size = queue.size();
        if (tickets.length < size) {
            tickets = new Ticket[2 * size];
            scores = new double[2 * size];
        }
        for (int index = 0; index < size; index++) {
            tickets[index] = queue.get(index);
            scores[index] = score.applyAsDouble(tickets[index]);
        }
        for (int index = size / 2 - 1; index >= 0; index--) {
            siftDown(index);
        }
    }

    private void siftDown(int start) {
        int parent = start;
        for (int child = 2 * parent + 1; child < size; child = 2 * parent + 1) {
            if (child + 1 < size && precedes(child + 1, child)) {
                child++;
            }
            if (!precedes(child, parent)) {
                return;
            }
            swap(parent, child);
            parent = child;
        }
    }

    private boolean precedes(int left, int right) {
        return scores[left] == scores[right]
                ? tickets[left].sequenceNumber() < tickets[right].sequenceNumber()
                : scores[left] > scores[right];
    }

    private void swap(int left, int right) {
        Ticket ticket = tickets[left];
        tickets[left] = tickets[right];
        tickets[right] = ticket;
        double score = scores[left];
        scores[left] = scores[right];
        scores[right] = score;
    }
}
