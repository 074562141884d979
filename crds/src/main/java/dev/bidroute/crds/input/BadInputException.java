package dev.bidroute.crds.input;

/** Something that the user gave is wrong. The message says where, and how to mend it; commands exit with 2. */
public final class BadInputException extends RuntimeException {

    public static final int EXIT_CODE = 2;

    private static final long serialVersionUID = 1L;

    public BadInputException(String message) {
        super(message);
    }

    public BadInputException(String message, Throwable cause) {
        super(message, cause);
    }
}
