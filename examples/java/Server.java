// An Xsolla Store listener on the JDK's HttpServer and SQLite. With tillhook, its two dependencies
// and sqlite-jdbc in lib/:
//   XSOLLA_SECRET=... java -cp 'lib/*' Server.java
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.sql.*;
import java.util.concurrent.Executors;
import org.sqlite.SQLiteDataSource;
import tillhook.*;

public class Server {
    public static void main(String[] args) throws IOException, SQLException {
        var database = new SQLiteDataSource();
        database.setUrl("jdbc:sqlite:" + System.getenv().getOrDefault("DATABASE", "shop.sqlite3"));
        try (Connection db = database.getConnection()) {
            run(db, "CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY)");
            run(db, "CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC)");
            run(db, "INSERT OR IGNORE INTO players VALUES ('player-1')");
        }
        Ledger.of(database).createTable();
        var options = new VerifierOptions().grantOn("order_paid");
        var listener = Listener.of(new Verifier(Provider.XSOLLA, System.getenv("XSOLLA_SECRET"), options), database)
            .grant(Server::grant)
            .revoke((event, db) -> run(db, "DELETE FROM goods WHERE payment = ?", event.getTransactionId()))
            .question("user_validation", (event, db) -> {
                if (run(db, "SELECT 1 FROM players WHERE id = ?", event.getUserId())) return true;
                throw new RejectException(Rejection.UNKNOWN_USER);
            });

        int port = Integer.parseInt(System.getenv().getOrDefault("PORT", "8000"));
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", port), 0);
        server.createContext("/", exchange -> {
            String query = exchange.getRequestURI().getRawQuery();
            String peer = exchange.getRemoteAddress().getAddress().getHostAddress();
            send(exchange, listener.handle(exchange.getRequestBody(), exchange.getRequestHeaders(), query, peer));
        });
        server.setExecutor(Executors.newFixedThreadPool(8));
        server.start();
        System.out.println("listening on http://127.0.0.1:" + server.getAddress().getPort());
    }

    static void grant(Event event, Connection db) throws SQLException {
        if (event.getGoods().isEmpty()) throw new IllegalStateException("this purchase lists no goods");
        for (Good good : event.getGoods()) {
            run(db, "INSERT INTO goods VALUES (?, ?, ?, ?)",
                event.getTransactionId(), good.getUserId(), good.getSku(), good.getQuantity());
        }
    }

    static void send(HttpExchange exchange, Reply reply) throws IOException {
        byte[] body = reply.getBody().getBytes(StandardCharsets.UTF_8);
        reply.getHeaders().forEach(exchange.getResponseHeaders()::set);
        exchange.sendResponseHeaders(reply.getStatus(), body.length == 0 ? -1 : body.length);
        if (body.length > 0) exchange.getResponseBody().write(body);
        exchange.close();
    }

    /** Runs a statement, and says whether it found a row. */
    static boolean run(Connection db, String sql, Object... values) throws SQLException {
        try (PreparedStatement statement = db.prepareStatement(sql)) {
            for (int i = 0; i < values.length; i++) statement.setObject(i + 1, values[i]);
            return statement.execute() && statement.getResultSet().next();
        }
    }
}
