using System;
using System.Collections;
using System.Collections.Generic;
using System.Diagnostics;
using System.Linq;
using System.Runtime.ExceptionServices;
using System.Threading;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>
    /// One call of a ledger: does what the core's state machine says, and reports how it went. Without
    /// <see cref="IsAsync"/> it blocks wherever it would await, so its task has finished when it returns.
    /// </summary>
    internal sealed class LedgerCall
    {
        internal Adapter Adapter;
        internal Func<string, bool> Claim;
        internal Event Event;
        internal Func<string, Func<object, Task<object>>> HandlerFor;
        internal Action<TraceLevel, string, Exception> Log = Core.Trace;
        internal bool IsAsync;

        private readonly List<Exception> errors = new List<Exception>();
        private Native.Run run;
        private EfCoreWatch watch;
        private string[] step;

        /// <summary>Gives the fields of the last instruction, unless that is to throw.</summary>
        internal async Task<string[]> Run(string call, object transaction)
        {
            using (run = Core.Call(() => Event == null ? Native.Run.New(call) : Event.Handle.Start(call)))
            {
                await Follow("done", transaction);
            }
            if (step[0] == "throw") ExceptionDispatchInfo.Capture(errors[int.Parse(step[1])]).Throw();
            if (step[0] == "fail") throw Core.Broken(step[1], step[2], step.Length > 3 ? errors[int.Parse(step[3])] : null);
            return step;
        }

        /// <summary>Returns at the end of the call, or of the transaction that it is in.</summary>
        private async Task Follow(string report, object transaction)
        {
            while (true)
            {
                step = run.Advance(report).Split('\0');
                report = "done";
                try
                {
                    switch (step[0])
                    {
                        case "begin":
                            await Adapter.Transaction(Work, IsAsync);
                            watch?.Committed();
                            break;
                        case "execute": report = await Execute(Adapter, transaction, step, IsAsync); break;
                        case "claim": report = Claim(step[1]) ? "count\01" : "count\00"; break;
                        case "handle": report = await Handle(step[1], transaction); break;
                        case "wait":
                            if (IsAsync) await Task.Delay(int.Parse(step[1]));
                            else Thread.Sleep(int.Parse(step[1]));
                            break;
                        case "log": Log(step[1] == "error" ? TraceLevel.Error : TraceLevel.Warning, Core.InPascalCase(step[2]), null); break;
                        default: return;
                    }
                }
                catch (Exception error)
                {
                    report = "failed\0" + Keep(error);
                }
            }
        }

        private async Task Work(object transaction)
        {
            watch = null;
            await Follow("begun\0unknown", transaction);
            if (step[0] != "commit") throw new OperationCanceledException("tillhook rolls this transaction back");
        }

        internal static async Task<string> Execute(Adapter adapter, object transaction, string[] step, bool isAsync)
        {
            var result = await adapter.Execute(transaction, new Statement(step[1], step[2] == "rows", step.Skip(3)), isAsync);
            if (result is string || !(result is IEnumerable rows)) return "count\0" + Field(result);
            // MySQL's drivers give a binary column as bytes.
            return "rows" + string.Concat(rows.Cast<object>().Select(row => "\0" + Field(row is byte[] bytes ? System.Text.Encoding.UTF8.GetString(bytes) : row)));
        }

        private async Task<string> Handle(string action, object transaction)
        {
            var handler = HandlerFor(action);
            if (handler == null) return "absent";
            Action<string> warn = line => Log(TraceLevel.Warning, line, null);
            var work = new HandlerWork(Event, action == LedgerAction.Question, warn);
            var countWrites = Adapter.Writes(transaction);
            var writes = countWrites?.Invoke();
            watch = new EfCoreWatch(Adapter, transaction, warn);
            string outcome = "returned", details;
            try
            {
                var result = await work.Finish(() => handler(transaction), IsAsync);
                details = action == LedgerAction.Question ? "\0" + Field(Json.From(result)) : "\0";
                await Adapter.Flush(transaction, IsAsync);
                watch.Conclude();
            }
            catch (RejectException no)
            {
                outcome = "rejected";
                details = "\0" + no.Reason + (no.GivenMessage == null ? "" : "\0" + no.GivenMessage);
            }
            catch (VerificationException no) when (no.Code == ErrorCode.OrderMismatch)
            {
                outcome = "mismatch";
                details = $"\0{Field(no.Message)}\0{no.Reply.Status}\0{no.Reply.Headers.Values.FirstOrDefault()}\0{no.Reply.Body}";
            }
            catch (Exception error)
            {
                outcome = error is RetryException ? "retry" : "threw";
                details = error is RetryException ? "" : "\0" + Keep(error);
            }
            watch.Stop();
            // No statement of the handler's passes through here, so only having written nothing rules a leak out.
            var leak = work.IsAbandoned || watch.HasLeaked ? "seen" : writes != null && writes.Equals(countWrites()) ? "none" : "if_ended";
            return outcome + "\0" + leak + details;
        }

        /// <summary>The error's number, then its code and message and those of the errors that it wraps, as an ORM's do.</summary>
        private string Keep(Exception error)
        {
            errors.Add(error);
            var report = Field(errors.Count - 1);
            for (; error != null; error = error.InnerException)
            {
                report += "\0" + Field(error.Data["Server Error Code"] ?? error.Data["SqlState"] ?? OdbcCode(error)) + "\0" + Field(error.Message);
            }
            return report;
        }

        /// <summary>ODBC is no part of .NET Standard, so its error is read by name.</summary>
        private object OdbcCode(Exception error)
        {
            var first = error.GetType().Name != "OdbcException" ? null : ((IEnumerable)ByName.Get(error, "Errors")).Cast<object>().FirstOrDefault();
            return first == null ? null : ByName.Get(first, Adapter?.Database == "mysql" ? "NativeError" : "SQLState");
        }

        private static string Field(object value) => Json.Text(value)?.Replace('\0', '\x01');
    }
}
