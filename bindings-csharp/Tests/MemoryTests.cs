// The purchases that a ledger remembers under Restore and Subscriptions.
using System.Collections.Generic;
using System.Data.Common;
using System.Linq;
using System.Threading.Tasks;
using NUnit.Framework;
using Tillhook;

[TestFixture("sqlite"), TestFixture("postgresql"), TestFixture("pgbouncer"), TestFixture("mysql")]
public class MemoryTests : OnDatabase
{
    public MemoryTests(string server) : base(server) { }

    Adapter Connections() => Adapter.ForConnections(() => Databases.Connect(Server), Databases.Dialect(Server));

    internal static Event Paid() => Story.Order().Select(sent => Story.Verifier.Verify(sent.Body, sent.Headers)).First();

    [Test]
    public void OneConnectionRemembers() => Story.Play(Ledger);

    [Test]
    public void NewConnectionsRemember() => Story.Play(Connections());

    [Test]
    public void TheSecondTableIsASecondStep()
    {
        var steps = Ledger.SchemaSql(Databases.Dialect(Server));
        Assert.AreEqual(Ledger.TableSql(Databases.Dialect(Server)), steps[0]);
        Db.Run("DROP TABLE tillhook_payments");
        Assert.AreEqual(204, Deliver());
        Assert.Throws<ConfigException>(() => Ledger.Process(Paid(), (e, action, db) => null));
        Db.Run(steps[1]);
        Assert.AreEqual(200, Ledger.Process(Paid(), (e, action, db) => null).Status);
    }

    [Test]
    public void ARestoreIsNotAcknowledgedWithoutItsHandler()
    {
        var listener = new Listener<DbTransaction>(Story.Verifier, Connections()) { Grant = (e, db) => Task.CompletedTask, Revoke = (e, db) => Task.CompletedTask };
        var story = Story.Order();
        var statuses = story.Select(sent => Task.Run(() => listener.HandleAsync(sent.Body, sent.Headers)).Result.Status);
        Assert.AreEqual(new[] { 200, 200, 500 }, statuses.ToArray());
        listener.Restore = (e, db) => Task.FromResult(db.Run(Grant));
        Assert.AreEqual(new[] { 200, 200, 200 }, statuses.ToArray());
        Assert.AreEqual(1, Count("goods"));
    }
}

public class StoreTests
{
    [Test]
    public void AStoreCannotRemember() => Assert.Throws<ConfigException>(() => new Ledger(new HashSet<string>().Add).Record(MemoryTests.Paid()));
}
