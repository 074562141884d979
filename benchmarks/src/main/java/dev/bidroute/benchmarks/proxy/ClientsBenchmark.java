package dev.bidroute.benchmarks.proxy;

import dev.bidroute.benchmarks.report.Markdown;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;

/** Clients and an engine that we did not write, through the packaged router. */
@Command(
        name = "clients",
        description = "The openai package and inference-perf, against stand-ins and llama-cpp-python.")
public final class ClientsBenchmark implements Callable<Integer> {
    private static final Path SCRIPTS = Server.ROOT.resolve("benchmarks/python");

    @Override
    public Integer call() throws IOException, InterruptedException {
        String peers =
                Server.run(Server.ROOT.resolve("benchmarks/install-peers").toString(), "clients", "llama");
        Path model = Server.scratch("gguf", "");
        Server.run(peers + "/llama/bin/python", SCRIPTS.resolve("tiny_model.py").toString(), model.toString());

        Markdown.table("Real clients", "Engine", "Client", "Result");
        int port = Server.freePort();
        try (Server engine = new Server(
                port, "/health", List.of(Server.ROOT.resolve("bidroute").toString(), "worker", "--port=" + port))) {
            drive("stand-in", engine, "", peers);
        }
        port = Server.freePort();
        try (Server engine = new Server(
                port,
                "/v1/models",
                List.of(
                        peers + "/llama/bin/python",
                        "-m",
                        "llama_cpp.server",
                        "--model",
                        model.toString(),
                        "--model_alias",
                        "tiny",
                        "--host",
                        Server.HOST,
                        "--port",
                        String.valueOf(port),
                        "--n_threads",
                        "1",
                        "--n_threads_batch",
                        "1",
                        "--chat_format",
                        "chatml"))) {
            drive("llama-cpp-python", engine, "maxBatchSize: 1, kvCacheTokens: 2048", peers);
        }
        return 0;
    }

    private static void drive(String name, Server engine, String group, String peers)
            throws IOException, InterruptedException {
        try (Server router = Contender.BIDROUTE.start(List.of(engine.url()), group)) {
            for (String client : List.of("openai", "inference_perf")) {
                Markdown.row(
                        name,
                        client,
                        Server.run(
                                peers + "/clients/bin/python",
                                SCRIPTS.resolve("try_" + client + ".py").toString(),
                                router.url()));
            }
        }
    }
}
