// Prints the resident pages after 200,000 callbacks and after a million.
import java.nio.file.Files;
import java.nio.file.Path;
import tillhook.*;
import tillhook.testing.Signer;

public class Million {
    public static void main(String[] args) throws Exception {
        var verifier = new Verifier(Provider.XSOLLA, "secret", new VerifierOptions().grantOn("order_paid"));
        var sent = new Signer(Provider.XSOLLA, "secret").callback();
        var ledger = new Ledger(key -> true);
        for (int count = 1; count <= 1_000_000; count++) {
            var event = verifier.verify(sent.getBody(), sent.getHeaders());
            if (count % 4 == 0) event.accept(ledger.record(event));
            if (count == 200_000 || count == 1_000_000) {
                System.out.println(Files.readString(Path.of("/proc/self/statm")).split(" ")[1]);
            }
        }
    }
}
