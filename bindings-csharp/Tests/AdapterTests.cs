using System;
using System.Collections.Generic;
using System.Data.Common;
using System.Data.Odbc;
using System.Threading.Tasks;
using NUnit.Framework;
using Tillhook;
using Tillhook.Testing;
using static ApiTests;

public class AdapterTests : OnDatabase
{
    public AdapterTests() : base("postgresql") { }

    /// What an ORM hands its users, which is no DbTransaction.
    sealed class UnitOfWork
    {
        internal DbTransaction Transaction;
    }

    /// As an ORM's would be: always async, with a connection and a unit of work for each attempt.
    sealed class OwnAdapter : Adapter
    {
        internal bool CommitsAfterAFailure;
        internal int Rehearsals;

        internal OwnAdapter() : base("postgresql") { }

        public override async Task Transaction(Func<object, Task> work, bool isAsync)
        {
            await Task.Yield();
            using (var connection = Databases.Connect("postgresql"))
            using (var transaction = connection.BeginTransaction())
            {
                try { await work(new UnitOfWork { Transaction = transaction }); }
                catch when (CommitsAfterAFailure) { }
                if (Rehearsals-- <= 0)
                {
                    transaction.Commit();
                    return;
                }
            }
            await Transaction(work, isAsync);
        }

        public override async Task<object> Execute(object unit, Statement statement, bool isAsync)
        {
            var transaction = (OdbcTransaction)((UnitOfWork)unit).Transaction;
            using (var command = new OdbcCommand(statement.Sql, transaction.Connection, transaction))
            {
                foreach (var value in statement.Parameters) command.Parameters.AddWithValue("", value);
                if (!statement.Reads) return await command.ExecuteNonQueryAsync();
                var rows = new List<string>();
                using (var reader = await command.ExecuteReaderAsync()) while (reader.Read()) rows.Add(reader.GetString(0));
                return rows;
            }
        }
    }

    [Test]
    public void AUsersAdapterPassesTheTrials() => Trials.CheckAdapter(() => new OwnAdapter());

    [Test]
    public void AUsersAdapterRemembersPurchases() => Story.Play(new OwnAdapter());

    [Test]
    public void AFaultyAdapterFailsThem()
    {
        var error = Assert.Throws<InvalidOperationException>(() => Trials.CheckAdapter(() => new OwnAdapter { CommitsAfterAFailure = true }));
        StringAssert.Contains("a handler that fails:", error.Message);
    }

    [Test]
    public void AFrameworkMayRunTheWorkAgainWithANewUnit()
    {
        var units = new HashSet<UnitOfWork>();
        var reply = new Ledger(new OwnAdapter { Rehearsals = 1 }).Process(NewEvent(), (Event e, string action, UnitOfWork unit) => units.Add(unit) ? unit.Transaction.Run(Grant) : null);
        Assert.AreEqual(new[] { 204, 2, 1 }, new[] { reply.Status, units.Count, Count("goods") });
    }

    [Test]
    public void RecordTakesTheAdaptersOwnTransaction()
    {
        var ledger = new Ledger(new OwnAdapter());
        Assert.Throws<ArgumentException>(() => ledger.Record(NewEvent()));
        using (var transaction = Db.BeginTransaction())
        {
            var unit = new UnitOfWork { Transaction = transaction };
            Assert.AreEqual("grant", ledger.Record(NewEvent(), unit));
            ledger.Check(NewEvent(), unit);
        }
    }
}
