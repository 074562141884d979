package dev.bidroute.simulator.trace;

import static java.util.Objects.requireNonNullElse;

import java.math.BigDecimal;
import java.time.DateTimeException;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.Month;
import java.time.ZoneOffset;
import java.util.Arrays;
import java.util.HashSet;
import java.util.IntSummaryStatistics;
import java.util.Locale;
import java.util.Set;
import java.util.function.ToIntFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads a column of numbers, or of dates in any common order. The whole column decides which part is first.
 */
final class TimeColumn {
    private static final Pattern DATE_AND_TIME =
            Pattern.compile("(?i)(?:[a-z]{3,9},? )??(?<first>[0-9]{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?<mark>[-/. ]) ?"
                    + "(?<second>[0-9]{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(?<third>[0-9]{1,4})"
                    + "(?:[T, ]{1,3}(?<hour>[0-9]{1,2}):(?<minute>[0-9]{2})"
                    + "(?::(?<seconds>[0-9]{2}(?:[.,][0-9]{1,18})?))?"
                    + " ?(?<half>[ap]m)? ?(?:Z|UTC|GMT)?(?<offset>[-+][0-9]{2}(?::?[0-9]{2})?)?)?");
    private static final int MONTHS = 12;
    private static final int CENTURY = 2000;
    private static final int LAST_DAY = 31;

    private final Sheet sheet;
    private final NumberColumn numbers;
    private final BigDecimal secondsPerUnit;
    private @Nullable Order order;

    /** Which part comes first, where a date alone does not show it. */
    private enum Order {
        YEAR,
        DAY,
        MONTH,
        UNCLEAR
    }

    /** A date that begins with one or two digits. */
    private record Numbers(int first, int second, int third) {}

    TimeColumn(Sheet sheet, TraceFormat format) {
        this.sheet = sheet;
        this.numbers = new NumberColumn(sheet, format.timeField, false);
        this.secondsPerUnit = BigDecimal.valueOf(format.secondsPerTimeUnit);
    }

    /** Exactly, because a double cannot hold an epoch time to the nanosecond. */
    BigDecimal secondsIn(Sheet.Row row) {
        String text = numbers.requiredIn(row);
        BigDecimal number = text.indexOf(':') < 0 ? numbers.parse(text, row.line()) : null;
        if (number != null) {
            return number.multiply(secondsPerUnit);
        }
        Matcher parts = DATE_AND_TIME.matcher(text);
        try {
            if (parts.matches()) {
                return epochSeconds(dateOf(parts, row.line()), parts);
            }
        } catch (DateTimeException | NumberFormatException noSuchDate) {
            throw numbers.bad(row.line(), text, "there is no such date or time");
        }
        throw numbers.bad(row.line(), text, "write a number such as 12.5, or a time such as 2024-05-10 13:00:12.5");
    }

    private LocalDate dateOf(Matcher parts, int line) {
        String first = parts.group("first");
        String second = parts.group("second");
        int third = Integer.parseInt(parts.group("third"));
        int year = third < 100 ? CENTURY + third : third;
        if (!isNamed(first) && first.length() == 4) {
            return LocalDate.of(Integer.parseInt(first), monthOf(second), third);
        }
        if (!isNamed(first) && third <= LAST_DAY && order() == Order.YEAR) {
            return LocalDate.of(CENTURY + Integer.parseInt(first), monthOf(second), third);
        }
        boolean day = !isNamed(first) && (isNamed(second) || isDayFirst(parts, line));
        return LocalDate.of(year, monthOf(day ? second : first), Integer.parseInt(day ? first : second));
    }

    private static boolean isNamed(String part) {
        return Character.isLetter(part.charAt(0));
    }

    private static int monthOf(String part) {
        return !isNamed(part)
                ? Integer.parseInt(part)
                : Arrays.stream(Month.values())
                        .filter(month -> month.name().startsWith(part.toUpperCase(Locale.ROOT)))
                        .findFirst()
                        .map(Month::getValue)
                        .orElse(0);
    }

    /** Where points part a date, the day is first unless the column shows otherwise. */
    private boolean isDayFirst(Matcher parts, int line) {
        if (order() == Order.UNCLEAR && !parts.group("mark").equals(".")) {
            throw numbers.bad(
                    line,
                    parts.group(),
                    "the column does not show whether the day or the month is first; write dates as 2024-05-10");
        }
        return order() != Order.MONTH;
    }

    private Order order() {
        if (order == null) {
            order = survey();
        }
        return order;
    }

    /** Only the time between rows matters, so where all are of one day either order will do. */
    private Order survey() {
        Set<Numbers> days = new HashSet<>();
        sheet.forEach(row -> {
            Matcher parts = DATE_AND_TIME.matcher(numbers.textIn(row));
            if (parts.matches() && parts.group("first").matches("[0-9]{1,2}")) {
                days.add(new Numbers(
                        Integer.parseInt(parts.group("first")),
                        monthOf(parts.group("second")),
                        Math.min(LAST_DAY + 1, Integer.parseInt(parts.group("third")))));
            }
        });
        if (startWithYears(days)) {
            return Order.YEAR;
        }
        boolean firstIsDay = days.stream().anyMatch(day -> day.first() > MONTHS);
        boolean secondIsDay = days.stream().anyMatch(day -> day.second() > MONTHS);
        if (firstIsDay == secondIsDay && days.size() > 1) {
            return Order.UNCLEAR;
        }
        return secondIsDay ? Order.MONTH : Order.DAY;
    }

    /** Of two parts that could each be the year, it is the one that makes the trace shorter. */
    private static boolean startWithYears(Set<Numbers> days) {
        return days.stream().allMatch(day -> day.second() <= MONTHS && day.third() <= LAST_DAY)
                && roughSpanDays(days, Numbers::first, Numbers::third)
                        < roughSpanDays(days, Numbers::third, Numbers::first);
    }

    private static int roughSpanDays(
            Set<Numbers> days, ToIntFunction<Numbers> year, ToIntFunction<Numbers> dayOfMonth) {
        IntSummaryStatistics all = days.stream()
                .mapToInt(day -> (year.applyAsInt(day) * MONTHS + day.second()) * LAST_DAY + dayOfMonth.applyAsInt(day))
                .summaryStatistics();
        return all.getMax() - all.getMin();
    }

    private static BigDecimal epochSeconds(LocalDate date, Matcher parts) {
        int hour = Integer.parseInt(requireNonNullElse(parts.group("hour"), "0"));
        String half = parts.group("half");
        LocalTime time = LocalTime.of(
                half == null ? hour : hour % 12 + (half.equalsIgnoreCase("pm") ? 12 : 0),
                Integer.parseInt(requireNonNullElse(parts.group("minute"), "0")));
        return BigDecimal.valueOf(
                        date.toEpochSecond(time, ZoneOffset.of(requireNonNullElse(parts.group("offset"), "Z"))))
                .add(new BigDecimal(
                        requireNonNullElse(parts.group("seconds"), "0").replace(',', '.')));
    }
}
