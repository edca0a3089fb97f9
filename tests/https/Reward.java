import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.sqlite.SQLiteDataSource;
import tillhook.*;

public class Reward {
    public static void main(String[] args) throws Exception {
        var database = new SQLiteDataSource();
        database.setUrl("jdbc:sqlite:" + Files.createTempFile(Path.of("."), "shop", ".sqlite3"));
        Ledger.of(database).createTable();
        var options = new VerifierOptions().keysUrl(args[0]).adUnits(List.of(args[1]));
        var listener = Listener.of(new Verifier(Provider.ADMOB, options), database)
            .grant((event, db) -> { System.out.println("granted"); });
        System.out.println(listener.handle(new byte[0], Map.of(), args[2]).getStatus());
    }
}
