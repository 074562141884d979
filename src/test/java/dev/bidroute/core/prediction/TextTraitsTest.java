package dev.bidroute.core.prediction;

import static org.assertj.core.api.Assertions.assertThat;

import dev.bidroute.core.prefix.Prefix;
import dev.bidroute.core.request.Request;
import org.junit.jupiter.api.Test;

class TextTraitsTest {
    @Test
    void aStatedLengthIsLearnedWhateverTheTopic() {
        LengthPredictor predictor = new LengthPredictor();
        for (int topic = 0; topic < 50; topic++) {
            predictor.observe(asking("Describe t" + topic + " in 800 words."), 1000, true);
            predictor.observe(asking("Describe t" + topic + " in 20 words."), 30, true);
        }

        assertThat(predictor.estimate(asking("Describe rain in 900 words."), 0).expectedTokens())
                .isGreaterThan(4
                        * predictor
                                .estimate(asking("Describe rain in 25 words."), 0)
                                .expectedTokens());
    }

    @Test
    void anyTextHasOnlyAFew() {
        assertThat(TextTraits.of("1 a ".repeat(100_000))).hasSize(7);
    }

    private static Request asking(String text) {
        return Request.streamed(10, Request.NO_LIMIT).withContent(TextTraits.of(text), Prefix.NONE);
    }
}
