// An Xsolla Store listener on HttpListener and SQLite. With Tillhook.dll and its native library here:
//   mcs Server.cs -r:Tillhook.dll,System.Data.dll,Mono.Data.Sqlite.dll
//   XSOLLA_SECRET=... mono Server.exe
using System;
using System.Data.Common;
using System.Diagnostics;
using System.IO;
using System.Linq;
using System.Net;
using System.Text;
using Mono.Data.Sqlite;
using Tillhook;

static class Server
{
    static readonly Verifier Verifier = new Verifier(Provider.Xsolla, Setting("XSOLLA_SECRET", null), new VerifierOptions { GrantOn = "order_paid" });

    static object Handle(Event e, string action, DbTransaction transaction)
    {
        if (action == LedgerAction.Question)
        {
            if (Run(transaction, "SELECT 1 FROM players WHERE id = @0", e.UserId) == null) throw new RejectException(Rejection.UnknownUser);
            return true;
        }
        if (action == LedgerAction.Grant)
        {
            if (e.Goods.Count == 0) throw new Exception("this purchase lists no goods");
            foreach (var good in e.Goods)
            {
                Run(transaction, "INSERT INTO goods VALUES (@0, @1, @2, @3)", e.TransactionId, good.UserId, good.Sku, good.Quantity);
            }
        }
        if (action == LedgerAction.Revoke) Run(transaction, "DELETE FROM goods WHERE payment = @0", e.TransactionId);
        return null;
    }

    static Reply Respond(HttpListenerRequest request, DbConnection db)
    {
        Event e = null;
        try
        {
            var body = new BinaryReader(request.InputStream).ReadBytes(Verifier.MaxBody + 1);
            e = Verifier.Verify(body, request.Headers, request.Url.Query, request.RemoteEndPoint.Address.ToString());
            return new Ledger(db).Process(e, Handle);
        }
        catch (VerificationException error)
        {
            Console.Error.WriteLine("refused: " + error.Message);
            return error.Reply;
        }
        catch (Exception error) when (e != null)
        {
            Console.Error.WriteLine($"{e} failed: {error}");
            return e.Retry();
        }
    }

    static void Main()
    {
        Trace.Listeners.Add(new TextWriterTraceListener(Console.Error)); // The ledger's warnings.
        var db = new SqliteConnection("Data Source=" + Setting("DATABASE", "shop.sqlite3"));
        db.Open();
        new Ledger(db).CreateTable();
        using (var transaction = db.BeginTransaction())
        {
            Run(transaction, "CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY)");
            Run(transaction, "CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC)");
            Run(transaction, "INSERT OR IGNORE INTO players VALUES ('player-1')");
            transaction.Commit();
        }
        var address = "http://127.0.0.1:" + Setting("PORT", "8000");
        var listener = new HttpListener { Prefixes = { address + "/" } };
        listener.Start();
        Console.WriteLine($"listening on {address}");
        while (true) // One request at a time, since they share a connection.
        {
            var context = listener.GetContext();
            try
            {
                var reply = Respond(context.Request, db);
                context.Response.StatusCode = reply.Status;
                foreach (var header in reply.Headers) context.Response.Headers[header.Key] = header.Value;
                context.Response.Close(Encoding.UTF8.GetBytes(reply.Body), true);
            }
            catch (Exception error) when (error is IOException || error is HttpListenerException)
            {
                context.Response.Abort();
            }
        }
    }

    static object Run(DbTransaction transaction, string sql, params object[] values)
    {
        using (var command = transaction.Connection.CreateCommand())
        {
            command.Transaction = transaction;
            command.CommandText = sql;
            command.Parameters.AddRange(values.Select((value, index) => new SqliteParameter("@" + index, value)).ToArray());
            return command.ExecuteScalar();
        }
    }

    static string Setting(string name, string otherwise) => Environment.GetEnvironmentVariable(name) ?? otherwise;
}
