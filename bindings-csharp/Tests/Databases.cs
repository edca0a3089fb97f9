using System;
using System.Data.Common;
using System.Data.Odbc;
using System.Diagnostics;
using System.IO;
using Mono.Data.Sqlite;

/// The servers that `make test-csharp` starts, and a file for SQLite.
static class Databases
{
    internal static readonly string File = Path.GetFullPath("tests.sqlite3");

    internal static string Dialect(string server) => server == "pgbouncer" ? "postgresql" : server;

    internal static DbConnection Connect(string server, string user = "tillhook")
    {
        var where = $"Server=127.0.0.1;Port={Environment.GetEnvironmentVariable($"TILLHOOK_{server.ToUpperInvariant()}_PORT")};Database=tillhook;Uid={user}";
        // As in other drivers, an error fails PostgreSQL's whole transaction, and nothing is prepared under a name.
        var driver = server == "mysql" ? "Driver=MariaDB Unicode;" : "Driver=PostgreSQL Unicode;Protocol=7.4-0;UseServerSidePrepare=0;";
        var connection = server == "sqlite" ? new SqliteConnection("Data Source=" + File) : (DbConnection)new OdbcConnection(driver + where);
        connection.Open();
        return connection;
    }

    internal static object Run(this DbConnection connection, string sql, DbTransaction transaction = null)
    {
        using (var command = connection.CreateCommand())
        {
            command.CommandText = sql;
            command.Transaction = transaction;
            return sql.StartsWith("SELECT") ? command.ExecuteScalar() : command.ExecuteNonQuery();
        }
    }

    internal static object Run(this DbTransaction transaction, string sql) => transaction.Connection.Run(sql, transaction);

    internal static string Logged(Action call)
    {
        var log = new StringWriter();
        var listener = new TextWriterTraceListener(log);
        Trace.Listeners.Add(listener);
        try { call(); }
        finally { Trace.Listeners.Remove(listener); }
        return log.ToString();
    }
}
