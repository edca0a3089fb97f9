using System;
using System.Collections.Generic;
using System.Data.Common;
using System.Linq;
using System.Threading.Tasks;

namespace Tillhook.Testing
{
    /// <summary>The suite of awkward handlers. Give it a database for tests: it makes a table, and cuts connections.</summary>
    public sealed class Trials
    {
        private readonly Adapter adapter;
        private readonly bool isAsync;

        private Trials(Adapter adapter, bool isAsync)
        {
            this.adapter = adapter;
            this.isAsync = isAsync;
        }

        /// <summary>Plays the suite through Process and ProcessAsync. Each step gets a new adapter, and disposes of it if it can.</summary>
        /// <exception cref="InvalidOperationException">With a line for each handler whose goods were lost or doubled.</exception>
        public static void CheckAdapter(Func<Adapter> connect) => Check(connect, it => it);

        /// <summary>The same, for an ADO.NET driver. <paramref name="connect"/> gives a new, open connection.</summary>
        public static void CheckAdapter(Func<DbConnection> connect, string database = null) => Check(connect, it => new ConnectionAdapter(it, database));

        private static void Check<T>(Func<T> connect, Func<T, Adapter> adapt)
        {
            foreach (var isAsync in new[] { false, true })
            {
                Native.Trials trials = null;
                for (var report = "done"; ;)
                {
                    var connected = connect();
                    using (connected as IDisposable)
                    {
                        var player = new Trials(adapt(connected), isAsync);
                        var task = (trials = trials ?? Native.Trials.New(player.adapter.Database)).Advance(report).Split('\0');
                        if (task[0] == "findings" && task.Length == 1) break;
                        if (task[0] == "findings") throw new InvalidOperationException($"under {(isAsync ? "ProcessAsync" : "Process")}:\n" + string.Join("\n", task.Skip(1)));
                        // Away from the caller's context, whose one thread this blocks.
                        report = Task.Run(() => player.Play(task)).ContinueWith(it => it.Exception != null || it.IsCanceled ? "failed\00" : it.Result, TaskScheduler.Default).Result;
                    }
                }
            }
        }

        private async Task<string> Play(string[] task)
        {
            var ledger = new Ledger(adapter, Native.Functions.TrialNamespace());
            var report = "done";
            if (task[0] == "settle") ledger.Settle(Provider.Xsolla, task[1]);
            else if (task[0] == "deliver") report = "count\0" + (await Deliver(ledger, task)).Status;
            else await adapter.Transaction(async transaction => report = await LedgerCall.Execute(adapter, transaction, task, isAsync), isAsync);
            return report;
        }

        private async Task<Reply> Deliver(Ledger ledger, string[] task)
        {
            var sent = new Signer(Provider.Xsolla, "trial").Callback(transactionId: task[1]);
            var e = new Verifier(Provider.Xsolla, "trial", new VerifierOptions { GrantOn = "order_paid" }).Verify(sent.Body, sent.Headers);
            var late = new List<Func<Task>>();
            var moves = task.Skip(3).ToArray();
            Func<Event, string, object, Task<object>> handler = async (_, action, transaction) =>
            {
                var script = moves;
                moves = new[] { "run", task[2] };
                for (var at = 0; at < script.Length; at += 2)
                {
                    var statement = new Statement(script[at + 1]);
                    Func<Task> run = async () => await adapter.Execute(transaction, statement, isAsync);
                    switch (script[at])
                    {
                        case "run": await run(); break;
                        case "swallow": await Swallow(run); break;
                        case "late": late.Add(run); break;
                        case "lazy": return new[] { run }.Select(it => it());
                        case "retry": throw new RetryException();
                        case "reject": throw new RejectException(Rejection.Invalid);
                        default: throw new InvalidOperationException("a trial's handler fails");
                    }
                }
                return null;
            };
            try
            {
                return isAsync ? await ledger.ProcessAsync(e, handler) : ledger.Process<object>(e, (_, action, transaction) => handler(e, action, transaction).GetAwaiter().GetResult());
            }
            finally
            {
                foreach (var run in late) await Swallow(run);
            }
        }

        private static Task Swallow(Func<Task> run) => run().ContinueWith(it => it.Exception, TaskContinuationOptions.ExecuteSynchronously);
    }
}
