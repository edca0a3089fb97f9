// An Xsolla Store listener on ASP.NET Core and SQLite. With tillhook's packages in a NuGet source:
//   XSOLLA_SECRET=... dotnet run --urls http://127.0.0.1:8000
using System.Data.Common;
using Microsoft.Data.Sqlite;
using Tillhook;

var app = WebApplication.Create(args);
var address = "Data Source=" + (app.Configuration["DATABASE"] ?? "shop.sqlite3");

var verifier = new Verifier(Provider.Xsolla, app.Configuration["XSOLLA_SECRET"], new VerifierOptions { GrantOn = "order_paid" });
var adapter = Adapter.ForConnections(() => new SqliteConnection(address));
new Ledger(adapter).CreateTable();
app.MapTillhook("/xsolla", new Listener<DbTransaction>(verifier, adapter)
{
    Grant = async (e, db) =>
    {
        if (e.Goods.Count == 0) throw new Exception("this purchase lists no goods");
        foreach (var good in e.Goods)
            await Run(db, "INSERT INTO goods VALUES (@0, @1, @2, @3)", e.TransactionId, good.UserId, good.Sku, good.Quantity);
    },
    Revoke = (e, db) => Run(db, "DELETE FROM goods WHERE payment = @0", e.TransactionId),
    Questions =
    {
        ["user_validation"] = async (e, db) =>
            await Run(db, "SELECT 1 FROM players WHERE id = @0", e.UserId) != null ? true : throw new RejectException(Rejection.UnknownUser),
    },
});

await adapter.Transaction(db => Run((DbTransaction)db, """
    CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC);
    INSERT OR IGNORE INTO players VALUES ('player-1')
    """), isAsync: true);
app.Run();

static async Task<object?> Run(DbTransaction db, string sql, params object?[] values)
{
    using var command = db.Connection!.CreateCommand();
    command.Transaction = db;
    command.CommandText = sql;
    command.Parameters.AddRange(values.Select((value, index) => new SqliteParameter("@" + index, value ?? DBNull.Value)).ToArray());
    return await command.ExecuteScalarAsync();
}
