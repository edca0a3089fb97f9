using System;
using System.Data.Common;
using System.IO;
using Mono.Data.Sqlite;
using Tillhook;

static class Reward
{
    static void Main(string[] args)
    {
        var file = Path.GetRandomFileName();
        var adapter = Adapter.ForConnections(() => new SqliteConnection("Data Source=" + file));
        new Ledger(adapter).CreateTable();
        var options = new VerifierOptions { KeysUrl = args[0], AdUnits = new[] { args[1] } };
        var listener = new Listener<DbTransaction>(new Verifier(Provider.AdMob, options), adapter)
        {
            Grant = (e, transaction) => Console.Out.WriteLineAsync("granted"),
            Log = (level, line, error) => Console.Error.WriteLine(line),
        };
        Console.WriteLine(listener.HandleAsync(new byte[0], query: args[2]).Result.Status);
    }
}
