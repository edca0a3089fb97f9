using System;
using System.Collections.Generic;
using System.Data.Common;
using System.IO;
using System.Linq;
using System.Threading.Tasks;
using Mono.Data.Sqlite;
using NUnit.Framework;
using Tillhook;
using static ApiTests;

public class LedgerTests
{
    string file;
    DbConnection db;
    Ledger ledger;

    DbConnection Connect()
    {
        var connection = new SqliteConnection("Data Source=" + file);
        connection.Open();
        return connection;
    }

    static object Run(DbConnection connection, string sql)
    {
        using (var command = connection.CreateCommand())
        {
            command.CommandText = sql;
            return command.ExecuteScalar();
        }
    }

    /// How many claims and goods another connection sees.
    object Stored()
    {
        using (var other = Connect()) return Run(other, "SELECT (SELECT count(*) FROM tillhook_ledger) || ' ' || (SELECT count(*) FROM goods)");
    }

    List<string> Actions(params Event[] events)
    {
        var seen = new List<string>();
        foreach (var each in events) Assert.AreEqual(204, ledger.Process(each, (e, action, _) => { seen.Add(action); return null; }).Status);
        return seen;
    }

    [SetUp]
    public void Open()
    {
        file = Path.GetTempFileName();
        ledger = new Ledger(db = Connect());
        ledger.CreateTable();
        Run(db, "CREATE TABLE goods (payment)");
    }

    [TearDown]
    public void Close()
    {
        db.Dispose();
        File.Delete(file);
    }

    [Test]
    public void GrantsRevokesAndAdoptsOnce()
    {
        Assert.AreEqual(new[] { "grant", "revoke" }, Actions(NewEvent(), NewEvent(), NewEvent(kind: Kind.Refunded), NewEvent(kind: Kind.Refunded)));
        Assert.AreEqual(2, ledger.Adopt(Provider.Xsolla, new[] { "2", "3", "3" }));
        Assert.AreEqual(new[] { "notify", "revoke" }, Actions(NewEvent("2"), NewEvent("3", Kind.Refunded)));
        ledger = new Ledger(db, "other game");
        Assert.AreEqual(new[] { "grant" }, Actions(NewEvent()));
    }

    [Test]
    public void AHandlerThatFailsLeavesNoClaim()
    {
        Func<Func<object>, Reply> process = then => ledger.Process(NewEvent(), (e, action, _) => Run(db, "INSERT INTO goods VALUES (1)") ?? then());
        StringAssert.Contains("\"no\"", process(() => throw new RejectException(Rejection.Invalid, "no")).Body);
        Assert.AreEqual(500, process(() => throw new RetryException()).Status);
        StringAssert.Contains("INVALID_USER", process(() => { NewEvent().CheckOrder(new Order { UserId = "other" }); return null; }).Body);
        Assert.Throws<ArgumentException>(() => process(() => NewEvent().Retry()));
        Assert.Throws<FormatException>(() => process(() => throw new FormatException()));
        Assert.Throws<ArgumentException>(() => process(() => Task.Delay(1)));
        Assert.Throws<ArgumentException>(() => ledger.Process(NewEvent(type: "user_validation"), (e, action, _) => null));
        Assert.AreEqual("0 0", Stored());
        Assert.AreEqual(204, process(() => null).Status);
        Assert.AreEqual("2 1", Stored());
    }

    [Test]
    public void AHandlerThatRollsBackIsNotAcknowledged()
    {
        var error = Assert.Throws<InvalidOperationException>(() => ledger.Process(NewEvent(), (e, action, _) => Run(db, "ROLLBACK; BEGIN")));
        StringAssert.Contains("did not outlast", error.Message);
        Assert.AreEqual("0 0", Stored());
    }

    [Test]
    public void ARefusalDoesNotHideACommit()
    {
        var error = Assert.Throws<InvalidOperationException>(() => ledger.Process(NewEvent(), (e, action, _) => { Run(db, "COMMIT; BEGIN"); throw new RetryException(); }));
        StringAssert.Contains("Check this payment by hand", error.Message);
    }

    [Test]
    public void ANestedTransactionLeftOpenIsNotAcknowledged()
    {
        Assert.Throws<InvalidOperationException>(() => ledger.Process(NewEvent(), (e, action, _) => db.BeginTransaction()));
        Assert.AreEqual("0 0", Stored());
        Assert.AreEqual(new[] { "grant" }, Actions(NewEvent()));
        Assert.AreEqual("2 0", Stored());
    }

    [Test]
    public void AnotherRequestCannotJoinTheTransaction()
    {
        var entered = new TaskCompletionSource<object>();
        var first = ledger.ProcessAsync(NewEvent(), (e, action, transaction) =>
        {
            Assert.AreEqual("grant", ledger.Record(NewEvent("2"), transaction));
            return entered.Task;
        });
        using (var nested = db.BeginTransaction())
        {
            StringAssert.Contains("another request", Assert.Throws<InvalidOperationException>(() => ledger.Record(NewEvent("3"), nested)).Message);
            nested.Commit();
        }
        StringAssert.Contains("another request", Assert.Throws<InvalidOperationException>(() => Actions(NewEvent("3"))).Message);
        entered.SetResult(null);
        Assert.AreEqual(204, first.Result.Status);
        Assert.AreEqual("4 0", Stored());
    }

    [Test]
    public void AFailureBetweenClaimsLeavesNeither()
    {
        Run(db, "CREATE TRIGGER half BEFORE INSERT ON tillhook_ledger WHEN (SELECT count(*) FROM tillhook_ledger) BEGIN SELECT RAISE(ABORT, 'no'); END");
        using (var transaction = db.BeginTransaction())
        {
            Assert.Throws<SqliteException>(() => ledger.Record(NewEvent(), transaction));
            transaction.Commit();
        }
        Assert.AreEqual("0 0", Stored());
    }

    [Test]
    public void RecordNeedsTheUsersTransaction()
    {
        Assert.Throws<ArgumentException>(() => ledger.Record(NewEvent()));
        using (var transaction = db.BeginTransaction())
        {
            Assert.AreEqual("grant", ledger.Record(NewEvent(), transaction));
            Assert.AreEqual("duplicate", ledger.RecordAsync(NewEvent(), transaction).Result);
            Assert.Throws<InvalidOperationException>(() => Actions(NewEvent("2")));
        }
        Assert.AreEqual("0 0", Stored());
    }

    [Test]
    public void AMissingTableSaysWhatToCall()
    {
        Run(db, "DROP TABLE tillhook_ledger");
        StringAssert.Contains("CreateTable", Assert.Throws<ConfigException>(() => Actions(NewEvent())).Message);
    }

    [Test]
    public void RivalsGrantOnce()
    {
        Task.WaitAll(Enumerable.Range(0, 4).Select(_ => Task.Run(async () =>
        {
            using (var own = Connect())
            {
                for (var id = 0; id < 20; id++)
                {
                    await new Ledger(own).ProcessAsync(NewEvent(id.ToString()), async (e, action, transaction) =>
                    {
                        await Task.Yield();
                        return Run(own, "INSERT INTO goods VALUES (1)");
                    });
                }
            }
        })).ToArray());
        Assert.AreEqual("40 20", Stored());
    }
}
