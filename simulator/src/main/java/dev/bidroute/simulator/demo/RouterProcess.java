package dev.bidroute.simulator.demo;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.bidroute.crds.input.BadInputException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The real router, started as {@code bidroute serve} starts it, on ports that it picks itself. */
final class RouterProcess implements AutoCloseable {

    /** Set by the launcher to its own path. */
    private static final String LAUNCHER_PROPERTY = "bidroute.launcher";

    private static final Pattern SERVING = Pattern.compile("Serving requests on (http://\\S+)\\s");
    private static final Pattern ADMIN = Pattern.compile("status and metrics on (http://\\S+)\\s");
    private static final Duration START_TIMEOUT = Duration.ofSeconds(90);

    private final Process process;
    private final Path log;

    RouterProcess(Path policyFile, Path log) throws IOException {
        String launcher = System.getProperty(LAUNCHER_PROPERTY);
        if (launcher == null) {
            throw new BadInputException("The demo needs the router as well; start it with ./bidroute demo");
        }
        this.log = log;
        this.process = new ProcessBuilder(
                        launcher, "serve", "--policy", policyFile.toString(), "--port", "0", "--admin-port", "0")
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
    }

    String awaitUrl() throws IOException, InterruptedException {
        return awaitLogged(SERVING);
    }

    String awaitAdminUrl() throws IOException, InterruptedException {
        return awaitLogged(ADMIN);
    }

    private String awaitLogged(Pattern url) throws IOException, InterruptedException {
        long startNanos = System.nanoTime();
        while (!process.waitFor(100, TimeUnit.MILLISECONDS)
                && System.nanoTime() - startNanos < START_TIMEOUT.toNanos()) {
            Matcher serving = url.matcher(logged());
            if (serving.find()) {
                return serving.group(1);
            }
        }
        throw new IOException("The router did not start:\n" + logged());
    }

    private String logged() throws IOException {
        return new String(Files.readAllBytes(log), UTF_8);
    }

    /** It holds nothing worth draining: the demo is over, or was interrupted. */
    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
