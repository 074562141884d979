package dev.bidroute.e2e.promises;

import com.fasterxml.jackson.databind.JsonNode;
import dev.bidroute.e2e.Command;
import dev.bidroute.e2e.Trees;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** What release/record has kept of one release. */
public record Release(Path directory) {
    public static List<Release> all() throws IOException {
        Path releases = Command.ROOT.resolve("e2e/releases");
        return Files.readAllLines(releases.resolve("commits")).stream()
                .map(commit -> new Release(releases.resolve(commit)))
                .toList();
    }

    Path names() {
        return directory.resolve("names.txt");
    }

    Path recording() {
        return directory.resolve("trace.jsonl");
    }

    Path profile() {
        return directory.resolve("profile.yaml");
    }

    /** Those of its profile and its examples. */
    public List<JsonNode> policies() throws IOException {
        List<JsonNode> documents = new ArrayList<>(Trees.documents(profile()));
        try (DirectoryStream<Path> examples = Files.newDirectoryStream(directory.resolve("examples"), "*.yaml")) {
            for (Path example : examples) {
                documents.addAll(Trees.documents(example));
            }
        }
        return documents.stream()
                .filter(document -> document.path("kind").asText().equals("RoutingPolicy"))
                .toList();
    }
}
