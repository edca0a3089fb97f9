package tillhook;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static tillhook.testing.AdapterCheck.checkAdapter;

import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import tillhook.testing.Signer;

class AdapterTest {
    private final String url =
        "jdbc:postgresql://127.0.0.1:" + System.getenv("TILLHOOK_POSTGRESQL_PORT") + "/tillhook?user=tillhook";

    /** A framework's own object. */
    static class Session {
        final Connection connection;

        Session(Connection connection) {
            this.connection = connection;
        }
    }

    class Sessions implements Adapter<Session> {
        @Override
        public String getDatabase() {
            return "postgresql";
        }

        @Override
        public void transaction(Consumer<Session> work) throws SQLException {
            try (var connection = DriverManager.getConnection(url)) {
                connection.setAutoCommit(false);
                work.accept(new Session(connection));
                connection.commit();
            }
        }

        @Override
        public Object execute(Session tx, Statement statement) throws SQLException {
            try (var prepared = tx.connection.prepareStatement(statement.getSql())) {
                int index = 0;
                for (var value : statement.getParameters()) prepared.setString(++index, value);
                prepared.execute();
                if (!statement.reads()) return prepared.getUpdateCount();
                var rows = new ArrayList<String>();
                for (var found = prepared.getResultSet(); found.next(); ) rows.add(found.getString(1));
                return rows;
            }
        }
    }

    @Test
    void aUsersAdapterPasses() {
        checkAdapter(Sessions::new);
    }

    @Test
    void anAdapterThatNeverRollsBackFails() {
        var faulty = new Sessions() {
            @Override
            public void transaction(Consumer<Session> work) throws SQLException {
                super.transaction(tx -> {
                    try {
                        work.accept(tx);
                    } catch (RuntimeException swallowed) {
                        // The fault.
                    }
                });
            }
        };
        var findings = assertThrows(AssertionError.class, () -> checkAdapter(() -> faulty)).getMessage();
        assertTrue(findings.contains("a handler that fails: "), findings);
    }

    @Test
    void recordsInTheTransactionThatItIsGiven() throws SQLException {
        var sent = new Signer(Provider.SPIL, "secret").callback();
        var event = new Verifier(Provider.SPIL, "secret").verify(sent.getBody());
        var ledger = new Ledger(new Sessions());
        ledger.createTable();
        assertThrows(IllegalArgumentException.class, () -> ledger.record(event));
        try (var connection = DriverManager.getConnection(url)) {
            connection.setAutoCommit(false);
            assertEquals(Action.GRANT, ledger.record(event, new Session(connection)));
            ledger.check(event, new Session(connection));
        }
        var actions = new ArrayList<String>();
        ledger.<Session>process(event, (same, action, tx) -> tx.connection.getAutoCommit() || actions.add(action));
        assertEquals("[grant]", actions.toString());
    }
}
