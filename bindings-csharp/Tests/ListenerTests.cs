using System;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Data.Common;
using System.IO;
using System.Linq;
using System.Threading.Tasks;
using System.Transactions;
using Mono.Data.Sqlite;
using NUnit.Framework;
using Tillhook;
using Tillhook.Testing;
using static ApiTests;

public abstract class OnListener : OnDatabase
{
    protected static readonly Signer Signer = new Signer(Provider.Xsolla, "secret");
    protected ConcurrentQueue<string> Lines;
    protected Listener<DbTransaction> Listener;

    protected OnListener(string server) : base(server) { }

    protected Adapter Connections() => Adapter.ForConnections(() => Databases.Connect(Server), Server);

    protected static Verifier NewVerifier(Action<VerifierOptions> set = null)
    {
        var options = new VerifierOptions { GrantOn = "order_paid" };
        set?.Invoke(options);
        return new Verifier(Provider.Xsolla, "secret", options);
    }

    protected async Task Give(Event e, DbTransaction db)
    {
        await Task.Yield();
        db.Run(Grant);
    }

    protected int Send(string kind = null, string type = null)
    {
        var sent = Signer.Callback(kind, type, "1");
        return Task.Run(() => Listener.HandleAsync(sent.Body, sent.Headers)).Result.Status;
    }

    [SetUp]
    public void Listen()
    {
        Lines = new ConcurrentQueue<string>();
        Listener = new Listener<DbTransaction>(NewVerifier(), Connections()) { Grant = Give, Log = (level, line, error) => Lines.Enqueue($"{level} {line} {error?.Message}") };
    }
}

[TestFixture("sqlite"), TestFixture("postgresql"), TestFixture("mysql")]
public class NewConnectionTests : OnListener
{
    public NewConnectionTests(string server) : base(server) { }

    [Test]
    public void TheAdapterPassesTheTrials()
    {
        var adapter = Connections();
        Trials.CheckAdapter(() => adapter);
    }

    [Test]
    public void OneListenerServesConcurrentDuplicates()
    {
        Assert.That(Together(6, (_, __) => Listener.HandleAsync(Sent.Body, Sent.Headers).Result), Is.All.EqualTo(204));
        Assert.AreEqual(1, Count("goods"));
    }

    static readonly SignedRequest Sent = Signer.Callback();
}

public class ListenerTests : OnListener
{
    public ListenerTests() : base("sqlite") { }

    [Test]
    public void EachActionHasItsHandler()
    {
        var heard = new List<string>();
        Listener.Revoke = (e, db) => Task.FromResult(db.Run("DELETE FROM goods"));
        Listener.Notify = (e, db) => Task.Run(() => heard.Add(e.Kind));
        Listener.Questions["user_validation"] = (e, db) => Task.FromResult<object>(true);
        Assert.AreEqual(new[] { 204, 204, 1 }, new[] { Send(), Send(), Count("goods") });
        Assert.AreEqual(new[] { 204, 0 }, new[] { Send(Kind.Refunded), Count("goods") });
        Assert.AreEqual(new[] { 204, 204 }, new[] { Send(type: "user_validation"), Send(Kind.SubscriptionCreated) });
        Assert.AreEqual(new[] { Kind.SubscriptionCreated }, heard);
        Assert.IsEmpty(Lines);
    }

    [Test]
    public void OnlyANotificationNeedsNoHandler()
    {
        Assert.AreEqual(new[] { 204, 204, 500, 500 }, new[] { Send(), Send(Kind.SubscriptionCreated), Send(Kind.Refunded), Send(type: "user_validation") });
        Assert.AreEqual(2, Lines.Count(it => it.StartsWith("Error no handler")));
    }

    [Test]
    public void FailuresAndRefusalsAreLoggedAndRolledBack()
    {
        Listener.Grant = async (e, db) => { await Give(e, db); throw new IOException("the disk"); };
        Assert.AreEqual(500, Send());
        Listener.Grant = async (e, db) => { await Give(e, db); throw new RejectException(Rejection.UnknownUser); };
        Assert.AreEqual(400, Send());
        StringAssert.IsMatch("^Error handling failed.*the disk\nWarning the handler refused", string.Join("\n", Lines));
        Assert.AreEqual(0, Count("goods"));
    }

    [Test]
    public void WorkInsideTheTaskIsAwaitedOrRefused()
    {
        Listener.Grant = (e, db) => Task.FromResult(new[] { Grant }.Select(db.Run));
        Assert.AreEqual(500, Send());
        Listener.Grant = (e, db) => Task.Factory.StartNew(async () => { await Task.Delay(20); throw new RetryException(); });
        Assert.AreEqual(500, Send());
    }

    [Test]
    public void AStreamIsReadOneBytePastTheLimitAndTheLogDefaultsToTrace()
    {
        var listener = new Listener<DbTransaction>(NewVerifier(it => it.MaxBody = 10000), Connections());
        var body = new MemoryStream(new byte[50000]);
        StringAssert.Contains("callback refused (too_large)", Databases.Logged(() => listener.HandleAsync(body).Wait()));
        Assert.AreEqual(10001, body.Position);
    }

    [Test]
    public void AnEmptyAddressIsAUnixSocketAndTheNamespaceIsKept()
    {
        var verifier = NewVerifier(it => { it.AllowedAddresses = new[] { "192.0.2.1" }; it.TrustedProxies = new[] { "unix" }; });
        var sent = Signer.Callback(transactionId: "1");
        var headers = sent.Headers.Concat(new[] { new KeyValuePair<string, string>("X-Forwarded-For", "192.0.2.1") });
        var other = new Listener<DbTransaction>(verifier, Connections(), "other") { Grant = Give };
        Assert.AreEqual(new[] { 204, 204, 2 }, new[] { Send(), other.HandleAsync(sent.Body, headers, remoteAddr: "").Result.Status, Count("goods") });
    }

    [Test]
    public void WhatCanNeverWorkIsRefusedAtSetUp()
    {
        Action<string, TestDelegate> refused = (words, call) => StringAssert.Contains(words, Assert.Throws<ArgumentException>(call).Message);
        refused("Listener<DbTransaction>", () => new Listener<DbConnection>(NewVerifier(), Connections()));
        refused("the same one", () => Adapter.ForConnections(() => Db));
        refused("no DbContext", () => Adapter.ForEfCore(() => new MemoryStream()));
        refused("cannot share a TransactionScope", () => Adapter.ForTransactionScope(() => new SqliteConnection()));
    }

    [Test]
    public void ProcessInsideAScopeIsRefused()
    {
        var ledger = new Ledger(Connections());
        using (new TransactionScope()) StringAssert.Contains("a transaction of its own", Assert.Throws<InvalidOperationException>(() => ledger.Process(NewEvent(), (e, action, db) => null)).Message);
    }

    [TestCase(true), TestCase(false)]
    public void RecordJoinsATransactionScope(bool opensFirst)
    {
        var actions = new[] { false, true, true }.Select(completes =>
        {
            using (var connection = new SqliteConnection("Data Source=" + Databases.File))
            {
                if (opensFirst) connection.Open();
                using (var scope = new TransactionScope())
                {
                    if (!opensFirst) connection.Open();
                    var action = On(connection).Record(NewEvent());
                    On(connection).Check(NewEvent());
                    if (completes) scope.Complete();
                    return action;
                }
            }
        });
        Assert.AreEqual(new[] { "grant", "grant", "duplicate" }, actions.ToArray());
    }

    [Test]
    public void RecordRefusesAnAbortedScope()
    {
        using (new TransactionScope())
        {
            Transaction.Current.Rollback();
            Assert.Throws<ArgumentException>(() => Ledger.Record(NewEvent()));
        }
    }
}
