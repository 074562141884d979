package dev.bidroute.router.security;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.bidroute.crds.input.BadInputException;
import dev.bidroute.crds.input.TextFile;
import dev.bidroute.crds.v1alpha1.SecuritySpec;
import dev.bidroute.router.Settings;
import dev.bidroute.router.protocol.Headers;
import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpHeaders;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Keys and certificates, from files that are read again as they change. Any thread may use it. */
public final class Credentials {
    private static final Logger LOG = Logger.getLogger(Credentials.class);
    private static final String BEARER = "Bearer ";
    private static final String API_KEY = "x-api-key";
    private static final int MAX_FILE_CHARACTERS = 1 << 20;

    /**
     * Each is absent if its setting is. Client keys are kept as digests, so that a look-up's time says nothing of them.
     */
    private record Loaded(
            Optional<Set<String>> clientDigests,
            Optional<String> workerKey,
            Optional<String> peerToken,
            Optional<Identity> identity) {}

    /** The router's certificate chain and private key, in PEM. */
    public record Identity(String certificate, String privateKey) {
        public PemKeyCertOptions toOptions() {
            return new PemKeyCertOptions()
                    .setCertValue(Buffer.buffer(certificate))
                    .setKeyValue(Buffer.buffer(privateKey));
        }

        /** Leaves the key out. */
        @Override
        public String toString() {
            return certificate;
        }
    }

    private final Vertx vertx;
    private final Settings settings;
    private final Optional<String> workerAuthorities;
    private volatile Loaded loaded;
    private @Nullable String lastError;

    /** Throws a {@link BadInputException} if a file is unusable. */
    public Credentials(Vertx vertx, Settings settings) {
        this.vertx = vertx;
        this.settings = settings;
        if (settings.tlsCertFile().isPresent() != settings.tlsKeyFile().isPresent()) {
            throw new BadInputException("Set both of BIDROUTE_TLS_CERT_FILE and BIDROUTE_TLS_KEY_FILE, or neither");
        }
        this.workerAuthorities = settings.workerCaFile().map(file -> {
            String pem = text(file);
            check(
                    file,
                    () -> new PemTrustOptions().addCertValue(Buffer.buffer(pem)).loadKeyStore(vertx));
            return pem;
        });
        this.loaded = load();
    }

    /** Blocks. A file that has become unusable leaves what was read before in force. */
    public synchronized void reload() {
        try {
            loaded = load();
            lastError = null;
        } catch (BadInputException e) {
            if (!Objects.equals(lastError, e.getMessage())) {
                LOG.errorf("Keeping the last good keys: %s", e.getMessage());
            }
            lastError = e.getMessage();
        }
    }

    private Loaded load() {
        return new Loaded(
                settings.clientKeysFile()
                        .map(file ->
                                keysIn(file).stream().map(Credentials::digest).collect(Collectors.toSet())),
                settings.workerKeyFile().map(file -> keysIn(file).get(0)),
                settings.peerTokenFile().map(file -> keysIn(file).get(0)),
                settings.tlsCertFile().map(file -> {
                    Identity identity =
                            new Identity(text(file), text(settings.tlsKeyFile().orElseThrow()));
                    check(file, () -> identity.toOptions().loadKeyStore(vertx));
                    return identity;
                }));
    }

    private static void check(Path file, Callable<?> parse) {
        try {
            parse.call();
        } catch (Exception e) {
            throw new BadInputException(file + ": not a PEM certificate, or not with an unencrypted PEM key", e);
        }
    }

    private static String text(Path file) {
        return TextFile.text(file, MAX_FILE_CHARACTERS);
    }

    private static List<String> keysIn(Path file) {
        List<String> keys = text(file)
                .lines()
                .map(String::strip)
                .filter(line -> !line.isEmpty() && !line.startsWith("#"))
                .toList();
        if (keys.isEmpty() || !keys.stream().allMatch(key -> key.matches("\\p{Graph}+"))) {
            throw new BadInputException(file + ": must hold one key on each line, in ASCII with no spaces");
        }
        return keys;
    }

    private static String digest(String key) {
        return HexFormat.of().formatHex(Sha256.digester().digest(key.getBytes(UTF_8)));
    }

    /** Takes a key as OpenAI's clients send it, or as Anthropic's do. */
    public boolean admitsClient(MultiMap headers) {
        Optional<Set<String>> digests = loaded.clientDigests();
        if (digests.isEmpty()) {
            return true;
        }
        String authorization = requireNonNullElse(headers.get(HttpHeaders.AUTHORIZATION), "");
        boolean bearer = authorization.regionMatches(true, 0, BEARER, 0, BEARER.length());
        return (bearer
                        && digests.get()
                                .contains(digest(
                                        authorization.substring(BEARER.length()).strip())))
                || digests.get().contains(digest(requireNonNullElse(headers.get(API_KEY), "")));
    }

    /** A router with no key of its own, on either side, passes the client's on. Any other never does. */
    public void signForWorker(MultiMap headers) {
        Loaded now = loaded;
        if (now.clientDigests().isPresent() || now.workerKey().isPresent()) {
            headers.remove(HttpHeaders.AUTHORIZATION).remove(API_KEY);
        }
        now.workerKey().ifPresent(key -> headers.set(HttpHeaders.AUTHORIZATION, BEARER + key));
    }

    public boolean admitsPeer(MultiMap headers) {
        return loaded.peerToken()
                .map(Credentials::digest)
                .filter(digest(requireNonNullElse(headers.get(Headers.PEER_TOKEN), ""))::equals)
                .isPresent();
    }

    public void signForPeer(MultiMap headers) {
        loaded.peerToken().ifPresent(token -> headers.set(Headers.PEER_TOKEN, token));
    }

    public Optional<Identity> identity() {
        return loaded.identity();
    }

    /** For a client that talks to workers. */
    public HttpClientOptions workerOptions() {
        HttpClientOptions options = new HttpClientOptions();
        workerAuthorities.ifPresent(
                pem -> options.setTrustOptions(new PemTrustOptions().addCertValue(Buffer.buffer(pem))));
        return options;
    }

    /** What a policy asks for and this process was not given, if anything. Serving without it would fail open. */
    public Optional<String> missingFor(SecuritySpec security) {
        Map<String, Optional<Path>> given = Map.of(
                "clientKeysSecret",
                settings.clientKeysFile(),
                "workerKeySecret",
                settings.workerKeyFile(),
                "tlsSecret",
                settings.tlsCertFile(),
                "workerCaSecret",
                settings.workerCaFile());
        return security.entries().stream()
                .filter(entry -> requireNonNull(given.get(entry.field())).isEmpty())
                .map(entry -> "spec.security." + entry.field()
                        + " is set, but this router was started without it; recreate its pod or, outside"
                        + " Kubernetes, set "
                        + entry.setting())
                .findFirst();
    }
}
