package dev.bidroute.benchmarks.speed;

import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.Warmup;

/** One whole period of the core, beside one exact solution of the small case. */
@BenchmarkMode(Mode.AverageTime)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@Warmup(iterations = 5, time = 3)
@Measurement(iterations = 8, time = 2)
@Fork(value = 1, jvmArgs = "-XX:+UseSerialGC")
public class PeriodBenchmark {
    /** A fleet that has been overloaded for a while. */
    @State(Scope.Thread)
    public static class Running {
        private static final int SETTLING_PERIODS = 600;

        @Param({"4/100", "256/10000"})
        public String workersAndWaiting = "";

        @Param({"0", "1000"})
        public int tenants;

        private Overload overload = new Overload(1, 1, 0);

        @Setup(Level.Trial)
        public void fill() {
            String[] sizes = workersAndWaiting.split("/", 2);
            overload = new Overload(Integer.parseInt(sizes[0]), Integer.parseInt(sizes[1]), tenants);
            for (int period = 0; period < SETTLING_PERIODS; period++) {
                overload.advance();
                overload.period();
            }
        }

        @Setup(Level.Invocation)
        public void advance() {
            overload.advance();
        }
    }

    /** One period's program. */
    @State(Scope.Thread)
    public static class Posed {
        private final AdmissionProgram program = new AdmissionProgram(0);
    }

    @Benchmark
    public void period(Running running) {
        running.overload.period();
    }

    @Benchmark
    public double exactSolution(Posed posed) {
        return posed.program.solve();
    }
}
