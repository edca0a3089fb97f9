// An Xsolla Store listener on Spring Boot and SQLite. With tillhook in your Maven repository:
//   XSOLLA_SECRET=... mvn spring-boot:run
package shop;

import jakarta.servlet.http.*;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.sql.*;
import java.util.*;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.web.bind.annotation.*;
import tillhook.*;

@SpringBootApplication
@RestController
public class Server {
    private final Listener<Connection> listener;

    Server(@Value("${XSOLLA_SECRET}") String secret, PlatformTransactionManager transactionManager, Shop shop)
        throws SQLException {
        var verifier = new Verifier(Provider.XSOLLA, secret, new VerifierOptions().grantOn("order_paid"));
        Ledger.of(transactionManager).createTable();
        listener = Listener.of(verifier, transactionManager)
            .grant((event, db) -> { shop.give(event); })
            .revoke((event, db) -> { shop.takeBack(event); })
            .question("user_validation", (event, db) -> shop.validate(event.getUserId()));
    }

    @PostMapping("/xsolla")
    void xsolla(HttpServletRequest request, HttpServletResponse response) throws IOException {
        var headers = new HashMap<String, List<String>>();
        for (var name : Collections.list(request.getHeaderNames())) {
            headers.put(name, Collections.list(request.getHeaders(name)));
        }
        Reply reply = listener.handle(request.getInputStream(), headers, request.getQueryString(), request.getRemoteAddr());
        response.setStatus(reply.getStatus());
        reply.getHeaders().forEach(response::setHeader);
        response.getOutputStream().write(reply.getBody().getBytes(StandardCharsets.UTF_8));
    }

    public static void main(String[] args) {
        SpringApplication.run(Server.class, args);
    }
}
