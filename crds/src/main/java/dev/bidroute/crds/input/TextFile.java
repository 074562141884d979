package dev.bidroute.crds.input;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Opens users' text files, whichever encoding their editor chose. */
public final class TextFile {

    /** Reads the opened file. */
    public interface Reading<T> {
        T from(BufferedReader text) throws IOException;
    }

    private static final int SNIFFED_BYTES = 1 << 16;
    /** Patterns of a file's first four bytes, in hexadecimal. */
    private static final List<Map.Entry<String, String>> WIDE = List.of(
            Map.entry("0000....", "UTF-32BE"),
            Map.entry("....0000", "UTF-32LE"),
            Map.entry("(feff|00).*", "UTF-16BE"),
            Map.entry("(fffe|..00).*", "UTF-16LE"));

    private TextFile() {}

    /** Reads a file, turning each way that this can fail into a message that names it. */
    public static <T> T read(Path file, Reading<T> reading) {
        try (InputStream bytes = new BufferedInputStream(Files.newInputStream(file))) {
            BufferedReader text = new BufferedReader(decoded(bytes));
            text.mark(1);
            if (text.read() != '\uFEFF') {
                text.reset();
            }
            return reading.from(text);
        } catch (UncheckedIOException e) {
            throw new BadInputException(
                    file + ": " + Objects.requireNonNullElse(e.getCause(), e).getMessage(), e);
        } catch (NoSuchFileException e) {
            throw new BadInputException(file + ": no such file", e);
        } catch (AccessDeniedException e) {
            throw new BadInputException(file + ": permission denied", e);
        } catch (CharacterCodingException e) {
            throw new BadInputException(file + ": not text; unpack it, or save it as UTF-8", e);
        } catch (IOException e) {
            throw new BadInputException(file + ": " + e.getMessage(), e);
        }
    }

    /**
     * UTF-16 and UTF-32 show in a byte-order mark or, as these files begin with ASCII, in their zero bytes. The other
     * encodings agree on ASCII, in which all that has a meaning is written, so what is not UTF-8 is taken for
     * Windows's.
     */
    private static Reader decoded(InputStream bytes) throws IOException {
        bytes.mark(SNIFFED_BYTES);
        byte[] start = bytes.readNBytes(SNIFFED_BYTES);
        bytes.reset();
        String lead = HexFormat.of().formatHex(start, 0, Math.min(start.length, 4));
        for (Map.Entry<String, String> wide : WIDE) {
            if (lead.matches(wide.getKey())) {
                return new InputStreamReader(
                        bytes, Charset.forName(wide.getValue()).newDecoder());
            }
        }
        if (new String(start, ISO_8859_1).indexOf(0) >= 0) {
            throw new CharacterCodingException();
        }
        boolean utf8 = !UTF_8.newDecoder()
                .decode(ByteBuffer.wrap(start), CharBuffer.allocate(start.length), false)
                .isError();
        return new InputStreamReader(bytes, utf8 ? UTF_8 : Charset.forName("windows-1252"));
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
