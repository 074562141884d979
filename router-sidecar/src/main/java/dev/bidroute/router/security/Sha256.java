package dev.bidroute.router.security;

import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;

/** The one hash that the router needs to be hard to reverse. */
public final class Sha256 {
    private Sha256() {}

    public static MessageDigest digester() {
        try {
            return MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("Every JVM has SHA-256", e);
        }
    }
}
