package tillhook;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.util.List;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.sqlite.SQLiteDataSource;
import reactor.core.publisher.Mono;
import tillhook.testing.Signer;

class JavaListenerTest {
    @TempDir
    private Path folder;

    private int grants;

    private void give(Event event, Connection db) throws Exception {
        grants++;
    }

    private Mono<Integer> giveLater(Event event, Connection db) {
        return Mono.fromCallable(() -> grants++);
    }

    private int deliver(UnaryOperator<Listener<Connection>> setUp) throws Exception {
        var source = new SQLiteDataSource();
        source.setUrl("jdbc:sqlite:" + Files.createTempFile(folder, "shop", ".sqlite3"));
        Ledger.of(source).createTable();
        var sent = new Signer(Provider.XSOLLA, "secret").callback();
        var verifier = new Verifier(Provider.XSOLLA, "secret", new VerifierOptions().grantOn("order_paid"));
        return setUp.apply(Listener.of(verifier, source)).handle(sent.getBody(), sent.getHeaders()).getStatus();
    }

    @Test
    void aHandlerNeedsNoResultButNoneGoesUnseen() throws Exception {
        var statuses = List.of(
            deliver(it -> it.grant(this::give)),
            deliver(it -> it.grant((event, db) -> { give(event, db); })),
            deliver(it -> it.grant(this::giveLater)),
            deliver(it -> it.grant((event, db) -> giveLater(event, db))));
        assertEquals(List.of(204, 204, 500, 500), statuses);
        assertEquals(2, grants);
    }
}
