package dev.bidroute.core.timing;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PrefillBacklogTest {
    private final PrefillBacklog backlog = new PrefillBacklog();
    private final PrefillBacklog.Prompt first = backlog.add(3, 0);
    private final PrefillBacklog.Prompt second = backlog.add(2, 0);

    @Test
    void runsDownByItself() {
        assertThat(List.of(backlog.seconds(1), backlog.seconds(9))).containsExactly(4.0, 0.0);
    }

    @ParameterizedTest
    @CsvSource({"1, 2", "3.3, 1.7", "10, 1.6"})
    void aFirstTokenCorrectsItButForTheTimeThatItMayHaveBeenOnItsWay(double atSeconds, double leftSeconds) {
        backlog.computed(first, atSeconds);

        assertThat(backlog.seconds(atSeconds)).isCloseTo(leftSeconds, within(1e-9));
    }

    @Test
    void aRefusedPromptIsNotTakenForOlderOnesThatShowNoFirstToken() {
        backlog.remove(backlog.add(10, 60), 60.1);

        assertThat(backlog.seconds(60.1)).isCloseTo(0, within(1e-9));
    }

    @Test
    void aRequestThatEndsTakesItsPromptAway() {
        backlog.remove(first, 0);
        assertThat(backlog.seconds(0)).isEqualTo(2);

        backlog.remove(second, 0);
        assertThat(backlog.seconds(0)).isZero();
    }
}
