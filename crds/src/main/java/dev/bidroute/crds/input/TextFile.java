package dev.bidroute.crds.input;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Opens users' text files, whichever Unicode encoding their editor chose. */
public final class TextFile {

    /** Reads the opened file. */
    public interface Reading<T> {
        T from(BufferedReader text) throws IOException;
    }

    private TextFile() {}

    /** Reads a file, turning each way that this can fail into a message that names it. */
    public static <T> T read(Path file, Reading<T> reading) {
        try (InputStream bytes = new BufferedInputStream(Files.newInputStream(file))) {
            BufferedReader text = new BufferedReader(
                    new InputStreamReader(bytes, charsetOf(bytes).newDecoder()));
            text.mark(1);
            if (text.read() != '\uFEFF') {
                text.reset();
            }
            return reading.from(text);
        } catch (NoSuchFileException e) {
            throw new BadInputException(file + ": no such file", e);
        } catch (AccessDeniedException e) {
            throw new BadInputException(file + ": permission denied", e);
        } catch (CharacterCodingException e) {
            throw new BadInputException(file + ": not UTF-8 or UTF-16 text; unpack it, or save it as UTF-8", e);
        } catch (IOException e) {
            throw new BadInputException(file + ": " + e.getMessage(), e);
        }
    }

    /** UTF-16 shows in its byte-order mark or, as these files begin with ASCII, in a zero byte. */
    private static Charset charsetOf(InputStream bytes) throws IOException {
        bytes.mark(2);
        int first = bytes.read();
        int second = bytes.read();
        bytes.reset();
        if (first == 0 || (first == 0xFE && second == 0xFF)) {
            return StandardCharsets.UTF_16BE;
        }
        return second == 0 || (first == 0xFF && second == 0xFE) ? StandardCharsets.UTF_16LE : UTF_8;
    }

    /** The whole of a file that has no reason to be long. */
    public static String text(Path file, int maxCharacters) {
        return read(file, reader -> {
            StringBuilder text = new StringBuilder();
            for (int next = reader.read(); next >= 0; next = reader.read()) {
                if (text.append((char) next).length() > maxCharacters) {
                    throw new BadInputException(file + ": over the limit of " + maxCharacters + " characters");
                }
            }
            return text.toString();
        });
    }
}
