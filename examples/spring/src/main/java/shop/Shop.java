package shop;

import org.springframework.jdbc.core.JdbcTemplate;
import org.springframework.stereotype.Service;
import org.springframework.transaction.annotation.Transactional;
import tillhook.*;

/** An ordinary service, which joins the ledger's transaction. */
@Service
@Transactional
public class Shop {
    private final JdbcTemplate jdbc;

    Shop(JdbcTemplate jdbc) {
        this.jdbc = jdbc;
    }

    public void give(Event event) {
        if (event.getGoods().isEmpty()) throw new IllegalStateException("this purchase lists no goods");
        for (Good good : event.getGoods()) {
            jdbc.update("INSERT INTO goods VALUES (?, ?, ?, ?)",
                event.getTransactionId(), good.getUserId(), good.getSku(), good.getQuantity());
        }
    }

    public void takeBack(Event event) {
        jdbc.update("DELETE FROM goods WHERE payment = ?", event.getTransactionId());
    }

    public boolean validate(String player) {
        if (jdbc.queryForList("SELECT 1 FROM players WHERE id = ?", player).isEmpty()) {
            throw new RejectException(Rejection.UNKNOWN_USER);
        }
        return true;
    }
}
