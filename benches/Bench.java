// The JVM's side of run.py.
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.net.URLDecoder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.Base64;
import java.util.HashMap;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.Callable;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;
import tillhook.Ledger;
import tillhook.Verifier;
import tillhook.VerifierOptions;

public class Bench {
    static final ObjectMapper JSON = new ObjectMapper();
    static final String[] SPIL =
        "amount paid_amount currency sku_unit sku_type status transaction_token user_id transaction_id".split(" ");
    static volatile Object kept;

    static Map<String, String> headers(JsonNode work) {
        var headers = new HashMap<String, String>();
        work.get("headers").properties().forEach(it -> headers.put(it.getKey(), it.getValue().asText()));
        return headers;
    }

    static String hash(String name, byte[]... parts) throws Exception {
        var digest = MessageDigest.getInstance(name);
        for (var part : parts) digest.update(part);
        return HexFormat.of().formatHex(digest.digest());
    }

    static void check(String expected, String given) {
        if (!MessageDigest.isEqual(expected.getBytes(UTF_8), given.getBytes(UTF_8))) throw new Error("bad signature");
    }

    record Response(int status, Map<String, String> headers, String body) {}

    static Callable<Object> byHand(JsonNode work) throws Exception {
        var read = readByHand(work);
        Set<String> seen = new HashSet<>();
        return () -> {
            seen.clear();
            var fields = read.call();
            if (!seen.add(fields[0] + "/" + fields[2])) throw new Error("a duplicate");
            return new Object[] {fields, new Response(204, Map.of(), "")};
        };
    }

    static Callable<String[]> readByHand(JsonNode work) throws Exception {
        String provider = work.get("provider").asText(), query = work.get("query").asText();
        byte[] body = work.get("body").asText().getBytes(UTF_8), secret = work.get("secret").asText().getBytes(UTF_8);
        var headers = headers(work);
        var paths = JSON.treeToValue(work.get("paths"), String[][].class);
        var hex = HexFormat.of();
        var hmac = Mac.getInstance("HmacSHA256");
        hmac.init(new SecretKeySpec(secret, "HmacSHA256"));
        if (body.length > 0 && body[0] == '{') {
            return () -> {
                switch (provider) {
                    case "xsolla" -> check(hash("SHA-1", body, secret), headers.get("authorization").substring(10));
                    case "tebex" -> check(hex.formatHex(hmac.doFinal(hash("SHA-256", body).getBytes(UTF_8))), headers.get("x-signature"));
                    case "carry1st" -> check(hex.formatHex(hmac.doFinal(body)), headers.get("x-signature"));
                    default -> {
                        var parts = headers.get("stripe-signature").split(",");
                        hmac.update((parts[0].substring(2) + ".").getBytes(UTF_8));
                        check(hex.formatHex(hmac.doFinal(body)), parts[1].substring(3));
                    }
                }
                var data = JSON.readTree(body);
                var found = new String[4];
                for (int i = 0; i < 4; i++) {
                    var value = data;
                    for (var name : paths[i]) value = value.get(name);
                    found[i] = value.asText();
                }
                return found;
            };
        }
        return () -> {
            var form = new TreeMap<String, String>();
            for (var pair : (new String(body, UTF_8) + query).split("&")) {
                var halves = pair.split("=", 2);
                form.put(halves[0], URLDecoder.decode(halves[1], UTF_8));
            }
            var given = form.remove(provider.equals("spil") ? "hash" : provider.equals("playerio") ? "auth" : "sig");
            var joined = new StringBuilder();
            if (provider.equals("spil")) for (var name : SPIL) joined.append(form.get(name));
            else form.forEach((name, value) -> joined.append(name).append(query.isEmpty() ? "" : "=").append(value));
            var message = joined.toString().getBytes(UTF_8);
            check(switch (provider) {
                case "spil" -> hash("SHA-256", secret, message);
                case "paymentwall" -> hash("SHA-256", message, secret);
                default -> Base64.getUrlEncoder().withoutPadding().encodeToString(hmac.doFinal(message));
            }, given);
            return new String[] {form.get(paths[0][0]), form.get(paths[1][0]), form.get(paths[2][0]), form.get(paths[3][0])};
        };
    }

    static Callable<Object> withTillhook(JsonNode work) {
        var options = new VerifierOptions();
        if (work.hasNonNull("grant_on")) options = options.grantOn(work.get("grant_on").asText());
        var verifier = new Verifier(work.get("provider").asText(), work.get("secret").asText(), options);
        var body = work.get("body").asText().getBytes(UTF_8);
        var headers = headers(work);
        var query = work.get("query").asText();
        var now = work.get("now").asLong();
        Set<String> seen = new HashSet<>();
        var ledger = new Ledger(seen::add);
        return () -> {
            seen.clear();
            var event = verifier.verify(body, headers, query, null, now);
            var fields = new Object[] {event.getKind(), event.getUserId(), event.getTransactionId(), event.getAmount()};
            return new Object[] {fields, event.accept(ledger.record(event))};
        };
    }

    static long nanoseconds(Callable<Object> call, int times) throws Exception {
        var start = System.nanoTime();
        for (int left = times; left > 0; left--) kept = call.call();
        return (System.nanoTime() - start) / times;
    }

    public static void main(String[] arguments) throws Exception {
        var works = JSON.readTree(new File(arguments[0]));
        // Memory is watched first, which also warms the compiler up.
        for (var times : new int[] {100_000, 900_000}) {
            nanoseconds(withTillhook(works.get(0)), times);
            System.out.println("pages " + Files.readString(Path.of("/proc/self/statm")).split(" ")[1]);
        }
        for (var work : works) {
            Callable<Object> ours = withTillhook(work), theirs = byHand(work);
            var times = work.get("times").asInt();
            nanoseconds(theirs, times * 50);
            for (int round = 0; round < work.get("rounds").asInt(); round++) {
                System.out.println("time " + work.get("index") + " " + nanoseconds(ours, times) + " " + nanoseconds(theirs, times));
            }
        }
    }
}
