package dev.bidroute.simulator.cli;

import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.schema.PolicyFile;
import dev.bidroute.crds.v1alpha1.RoutingPolicy;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "validate",
        description = "Checks policies offline, as the API server would.",
        footer = "%nExample: bidroute validate examples/*.yaml")
final class ValidateCommand implements Callable<Integer> {

    @Spec
    private CommandSpec command;

    @Parameters(paramLabel = "FILE", arity = "1..*")
    private List<Path> files;

    @Override
    public Integer call() {
        int exitCode = 0;
        for (Path file : files) {
            try {
                for (RoutingPolicy policy : PolicyFile.parseAll(file.toString(), PolicyFile.text(file))) {
                    command.commandLine()
                            .getOut()
                            .println(file + ": " + policy.getMetadata().getName() + " is valid");
                }
            } catch (BadInputException e) {
                command.commandLine().getErr().println(e.getMessage());
                exitCode = BadInputException.EXIT_CODE;
            }
        }
        return exitCode;
    }
}
