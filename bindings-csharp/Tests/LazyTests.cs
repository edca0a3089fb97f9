// Handlers that return before their work is done. Without braces, mcs never reports an async void lambda's end.
using System;
using System.Collections;
using System.Collections.Generic;
using System.Data.Common;
using System.Linq;
using System.Threading;
using System.Threading.Tasks;
using NUnit.Framework;
using Tillhook;
using static ApiTests;

public class LazyTests : OnDatabase
{
    public LazyTests() : base("sqlite") { }

    int writes;

    // On the connection, so that nothing but the wait keeps it inside the transaction.
    object Write()
    {
        lock (Db) return writes += (int)Db.Run(Grant);
    }

    async Task WriteSoon()
    {
        await Task.Delay(20);
        Write();
    }

    static async Task FailSoon()
    {
        await Task.Yield();
        throw new FormatException();
    }

    IEnumerator Coroutine() { yield return Write(); }

    IEnumerable<object> Iterator() { yield return Write(); }

    sealed class Cold : IObservable<int>
    {
        public IDisposable Subscribe(IObserver<int> observer) => null;
    }

    sealed class Stream : IAsyncEnumerable<int>
    {
        public IAsyncEnumerator<int> GetAsyncEnumerator(CancellationToken token) => null;
    }

    /// Like Unity's while its main thread is in Process.
    sealed class Blocked : SynchronizationContext
    {
        public override void Post(SendOrPostCallback step, object state) { }
    }

    Reply Process(Func<object> handler, string id = "1") => Ledger.Process(NewEvent(id), (e, action, _) => handler());

    Reply ProcessAsync(Func<Task<object>> handler) => Ledger.ProcessAsync(NewEvent(), (e, action, _) => handler()).GetAwaiter().GetResult();

    [SetUp]
    public void Reset() => writes = 0;

    [Test]
    public void WorkThatHasNotBegunIsRefusedWhereverItLies()
    {
        var query = new[] { 1 }.Select(_ => Write());
        object[] lazies =
        {
            Coroutine(), Iterator(), query, query.OrderBy(it => it), query.GroupBy(it => it), query.AsQueryable(), query.AsParallel(),
            new Func<object>(Write), new Lazy<object>(Write), new Task<object>(Write), new Cold(), new Stream(),
        };
        foreach (var lazy in lazies)
        {
            object[] results =
            {
                lazy, new[] { new List<object> { lazy } }, new HashSet<object> { lazy }, new Dictionary<int, object> { [1] = lazy }, new Hashtable { [1] = lazy },
                Tuple.Create(1, lazy), ValueTuple.Create(lazy), new { lazy }, new ValueTask<object>(lazy),
            };
            foreach (var result in results) Assert.Throws<ArgumentException>(() => Process(() => result), $"{lazy} in {result}");
        }
        Assert.AreEqual(new[] { 0, 0 }, new[] { writes, Count("tillhook_ledger") });
    }

    [Test]
    public void HarmlessResultsPass()
    {
        var circle = new List<object>();
        circle.Add(circle);
        var reader = new System.Data.DataTable().CreateDataReader();
        object[] results = { 1, "text", new byte[9], circle, reader, new { Id = 1 }, new[] { 1 }.ToLookup(it => it), new Version(1, 0), default(ValueTask) };
        for (var id = 0; id < results.Length; id++) Assert.AreEqual(204, Process(() => results[id], "id" + id).Status);
    }

    [Test]
    public void AnAnswersQueryRunsOnce()
    {
        var answer = new Dictionary<string, object> { ["pin_code"] = "A", ["more"] = new[] { 1 }.Select(_ => Write()) };
        StringAssert.Contains("\"more\":[1]", Ledger.Process(NewEvent(type: "get_pincode"), (e, action, _) => answer).Body);
        Assert.AreEqual(1, writes);
    }

    [Test]
    public void ATaskReturnedToProcessEndsBeforeItIsRefused()
    {
        StringAssert.Contains("ProcessAsync", Assert.Throws<ArgumentException>(() => Process(WriteSoon)).Message);
        Assert.AreEqual(new[] { 1, 0 }, new[] { writes, Count("goods") });
    }

    [Test]
    public void RunningWorkIsAwaitedAndCommitted()
    {
        Process(() => new ValueTask(WriteSoon()), "a");
        Process(() => WriteSoon().ConfigureAwait(false), "b");
        Process(() => new[] { Task.Factory.StartNew(WriteSoon) }, "c");
        Process(() => { new List<int> { 1, 2 }.ForEach(async _ => { await WriteSoon(); }); return null; }, "d");
        Assert.AreEqual(5, Count("goods"));
        ProcessAsync(async () => { await Task.Yield(); return WriteSoon(); });
        Assert.AreEqual(6, Count("goods"));
    }

    [Test]
    public void OneFailingBranchRollsAllBack()
    {
        Assert.Throws<FormatException>(() => Process(() => new[] { FailSoon(), WriteSoon() }));
        Assert.Throws<FormatException>(() => Process(() => { new List<Func<Task>> { FailSoon, WriteSoon }.ForEach(async it => { await it(); }); return null; }));
        Assert.Throws<FormatException>(() => Process(() => { new Action(async () => { await WriteSoon(); })(); throw new FormatException(); }));
        Assert.Throws<FormatException>(() => ProcessAsync(async () => { await Task.WhenAll(FailSoon(), WriteSoon()); return null; }));
        Assert.AreEqual(new[] { 4, 0, 0 }, new[] { writes, Count("goods"), Count("tillhook_ledger") });
    }

    [Test]
    public void NeitherBlockingNorABlockedContextDeadlocks()
    {
        Process(() => { WriteSoon().Wait(); return null; }, "a");
        var before = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(new Blocked());
        try { Process(() => new ValueTask(WriteSoon()), "b"); }
        finally { SynchronizationContext.SetSynchronizationContext(before); }
        Assert.AreEqual(2, Count("goods"));
    }

    [Test]
    public void AForgottenTaskFindsTheTransactionClosedAndIsLogged()
    {
        var gate = new TaskCompletionSource<bool>();
        Func<DbTransaction, Task> forgotten = async transaction => { await gate.Task; Db.Run(Grant, transaction); };
        Task late = null;
        Ledger.Process(NewEvent(), (e, action, transaction) => { late = forgotten(transaction); throw new RetryException(); });
        StringAssert.Contains("left a task running", Databases.Logged(() => { gate.SetResult(true); Assert.Throws<AggregateException>(late.Wait); }));
        Assert.AreEqual(0, Count("goods"));
    }

    [Test]
    public void WorkThatNeverEndsLeavesThePaymentInDoubt()
    {
        var patience = HandlerWork.Patience;
        HandlerWork.Patience = TimeSpan.Zero;
        try { StringAssert.Contains("in doubt", Assert.Throws<InvalidOperationException>(() => Process(() => new[] { new TaskCompletionSource<bool>().Task })).Message); }
        finally { HandlerWork.Patience = patience; }
        Assert.AreEqual(500, Deliver());
    }
}
