package dev.bidroute.crds.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SchemaTest {
    private static Stream<JsonNode> nodesUnder(JsonNode schema) {
        Stream<JsonNode> children = Stream.concat(
                schema.path("properties").valueStream(),
                Stream.of("items", "additionalProperties").filter(schema::has).map(schema::get));
        return Stream.concat(Stream.of(schema), children.flatMap(SchemaTest::nodesUnder));
    }

    private static Stream<JsonNode> specNodes() {
        return nodesUnder(Schema.ROOT.at("/properties/spec"));
    }

    @Test
    void usesOnlyKeywordsThatTheOfflineCheckKnows() {
        assertThat(specNodes()
                        .flatMap(JsonNode::propertyStream)
                        .map(Map.Entry::getKey)
                        .distinct())
                .isSubsetOf(
                        "type",
                        "description",
                        "default",
                        "properties",
                        "additionalProperties",
                        "required",
                        "items",
                        "enum",
                        "pattern",
                        "minimum",
                        "maximum",
                        "minItems",
                        "maxItems",
                        "minLength",
                        "maxLength",
                        "minProperties",
                        "maxProperties",
                        "x-kubernetes-validations");
    }

    @Test
    void describesEveryField() {
        assertThat(specNodes().flatMap(node -> node.path("properties").valueStream()))
                .isNotEmpty()
                .allMatch(field -> field.has("description"));
    }

    @Test
    void theChartHoldsTheGeneratedCrd() throws IOException {
        Path copy = Path.of(System.getProperty("bidroute.root"), "helm/files/routingpolicies.yaml");
        try (InputStream generated = Schema.class.getResourceAsStream(Schema.CRD_RESOURCE)) {
            assertThat(Files.readString(copy))
                    .as("To update it: cp crds/target/classes%s %s", Schema.CRD_RESOURCE, copy)
                    .isEqualTo(new String(generated.readAllBytes(), UTF_8));
        }
        assertThat(Files.size(copy))
                .as("kubectl apply keeps a copy in an annotation")
                .isLessThan(262_144);
    }
}
