package dev.bidroute.router;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import dev.bidroute.core.dispatch.Dispatcher;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
    private static final JavaClasses CLASSES = new ClassFileImporter()
            .withImportOption(new ImportOption.DoNotIncludeTests())
            .importPackages("dev.bidroute.router");

    @Test
    void seesOnlyTheModulesBelowIt() {
        noClasses()
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage("dev.bidroute.simulator..", "dev.bidroute.operator..")
                .check(CLASSES);
    }

    @Test
    void onlyTheCoreLoopTouchesTheDispatcher() {
        noClasses()
                .that()
                .resideOutsideOfPackage("..router.dispatch")
                .should()
                .dependOnClassesThat()
                .belongToAnyOf(Dispatcher.class)
                .check(CLASSES);
    }

    @Test
    void packagesFormNoCycle() {
        slices().matching("dev.bidroute.router.(*)..").should().beFreeOfCycles().check(CLASSES);
    }
}
