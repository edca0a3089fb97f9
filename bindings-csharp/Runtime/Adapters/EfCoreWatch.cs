using System;
using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Data.Common;
using System.Linq;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using System.Threading;

namespace Tillhook
{
    /// <summary>Sees what any DbContext does during one run of a handler, through EF Core's diagnostic events.</summary>
    internal sealed class EfCoreWatch
    {
        private const string Events = "Microsoft.EntityFrameworkCore.";
        private const string Saving = Events + "Update.SaveChangesStarting", Executing = Events + "Database.Command.CommandExecuting";
        private const string Joined = Events + "Database.Transaction.TransactionUsed", Committing = Events + "Database.Transaction.TransactionCommitting";

        private static readonly AsyncLocal<EfCoreWatch> Current = new AsyncLocal<EfCoreWatch>();
        private static readonly ConditionalWeakTable<object, Attempt> ChangedBy = new ConditionalWeakTable<object, Attempt>();
        private static readonly Regex Writes = new Regex(@"(^|;)\s*(INSERT|UPDATE|DELETE|MERGE|REPLACE|CALL)\b", RegexOptions.IgnoreCase | RegexOptions.Multiline);
        private static readonly Lazy<IDisposable> Subscription = new Lazy<IDisposable>(ToAllListeners);

        private readonly ConcurrentDictionary<object, object> leases = new ConcurrentDictionary<object, object>();
        private readonly Attempt attempt = new Attempt();
        private readonly Adapter adapter;
        private readonly DbTransaction transaction;
        private readonly DbConnection connection;
        private readonly Action<string> warn;
        private volatile bool isOver;
        private Exception refusal;

        /// <summary>Watches whatever the calling async method runs from here on.</summary>
        internal EfCoreWatch(Adapter adapter, object unit, Action<string> warn)
        {
            this.adapter = adapter;
            this.warn = warn;
            transaction = adapter.DriversOwn(unit);
            connection = ConnectionAdapter.ConnectionOf(transaction);
            if (ByName.Base(unit?.GetType(), EfCoreAdapter.DbContext) != null) Meet(unit);
            Subscribe();
            Current.Value = this;
        }

        /// <summary>A write went through another connection, and was let through.</summary>
        internal bool HasLeaked { get; private set; }

        internal static void Subscribe() => GC.KeepAlive(Subscription.Value);

        /// <summary>The handler has returned and is flushed. Throws even what it has swallowed.</summary>
        internal void Conclude()
        {
            if (refusal != null) throw refusal;
            if (leases.Keys.Count(NoteChanges) > 0) Protest("the handler left unsaved changes in a DbContext: call SaveChanges, or change the one that Adapter.ForEfCore gives it");
        }

        internal void Stop()
        {
            isOver = true;
            foreach (var context in leases.Keys) Mark(Entries(context));
        }

        internal void Committed() => attempt.IsCommitted = true;

        private void On(string name, object data)
        {
            var context = ByName.Get(data, "Context");
            if (context != null) Meet(context);
            if (name == Executing) Admit((DbCommand)ByName.Get(data, "Command"));
            else if (name == Committing && ByName.Get(data, "Transaction") == transaction) Refuse(Core.Broken("ends_transaction"));
            else if (name == Saving) NoteChanges(context);
        }

        private void Admit(DbCommand command)
        {
            if (command.Connection == connection)
            {
                // EF Core reopens a lost connection, and goes on in autocommit.
                if (ConnectionAdapter.ConnectionOf(transaction) == null) Refuse(ConnectionAdapter.Over());
                // Pomelo puts this before a lone statement. The ledger has turned autocommit off, so it would commit.
                const string commits = "SET AUTOCOMMIT = 1;";
                if (command.CommandText.StartsWith(commits, StringComparison.Ordinal)) command.CommandText = command.CommandText.Substring(commits.Length);
                return;
            }
            var isOutside = adapter is ScopeAdapter ? !Ambient.IsActive(Ambient.Current) : connection != null;
            if (!isOutside || HasLeaked || !Writes.IsMatch(command.CommandText)) return;
            Protest("the handler writes through a DbContext outside the ledger's transaction, where a retry would write again: use the one that Adapter.ForEfCore gives it");
            HasLeaked = true;
        }

        /// <summary>Only a warning on a plain connection or a user's adapter, where a working program may rely on it.</summary>
        private void Protest(string line)
        {
            if (adapter is PerAttemptAdapter) Refuse(new InvalidOperationException(line));
            warn(line);
        }

        private void Meet(object context)
        {
            leases[context] = ByName.Get(context, "ContextId");
            // After a command that nobody listened to, a context reports none for a second. No public call ends that.
            const BindingFlags hidden = BindingFlags.Instance | BindingFlags.NonPublic;
            var facade = ByName.Get(context, "Database");
            var parts = facade.GetType().GetProperty("Dependencies", hidden)?.GetValue(facade);
            var logger = parts?.GetType().GetProperty("CommandLogger")?.GetValue(parts);
            logger?.GetType().GetField("_suppressCommandExecuteExpiration", hidden)?.SetValue(logger, default(DateTimeOffset));
        }

        /// <summary>A rollback does not undo what an attempt did to an entity. Says whether the context has changes.</summary>
        private bool NoteChanges(object context)
        {
            var entries = Entries(context);
            if (entries.Any(it => ChangedBy.TryGetValue(ByName.Get(it, "Entity"), out var by) && by != attempt && !by.IsCommitted))
            {
                Refuse(new InvalidOperationException("this DbContext still tracks the changes of an attempt that was rolled back: use Adapter.ForEfCore, or call ChangeTracker.Clear() first in the handler"));
            }
            return Mark(entries);
        }

        private bool Mark(List<object> entries)
        {
            var changed = entries.Where(it => ByName.Get(it, "State").ToString() != "Unchanged").Select(it => ByName.Get(it, "Entity")).ToList();
            foreach (var entity in changed)
            {
                ChangedBy.Remove(entity);
                ChangedBy.GetValue(entity, _ => attempt);
            }
            return changed.Count > 0;
        }

        private List<object> Entries(object context)
        {
            try
            {
                // Once the handler has disposed of a pooled context, it is another request's. Model throws in between.
                ByName.Get(context, "Model");
                if (!ByName.Get(context, "ContextId").Equals(leases[context])) return new List<object>();
                return ((IEnumerable)ByName.Call(ByName.Get(context, "ChangeTracker"), "Entries")).Cast<object>().ToList();
            }
            catch (InvalidOperationException)
            {
                return new List<object>(); // It is disposed, or in a state that cannot be saved.
            }
        }

        private void Refuse(Exception error) => throw (refusal = error);

        private static IDisposable ToAllListeners()
        {
            var type = Type.GetType("System.Diagnostics.DiagnosticListener, System.Diagnostics.DiagnosticSource");
            // Commands are heard outside handlers too, since a context remembers that nobody listens.
            Predicate<string> wanted = name => name == Executing || (Current.Value != null && (name == Saving || name == Joined || name == Committing));
            var events = new Observer<KeyValuePair<string, object>>(it =>
            {
                if (Current.Value?.isOver == false && wanted(it.Key)) Current.Value.On(it.Key, it.Value);
            });
            return type == null ? null : ((IObservable<object>)ByName.Get(type, "AllListeners")).Subscribe(new Observer<object>(listener =>
            {
                if (ByName.Get(listener, "Name") + "." == Events) ByName.Call(listener, "Subscribe", events, wanted);
            }));
        }

        /// <summary>Apart from the watch, so that an entity does not keep contexts and connections alive.</summary>
        private sealed class Attempt
        {
            internal volatile bool IsCommitted;
        }

        private sealed class Observer<T> : IObserver<T>
        {
            private readonly Action<T> next;

            internal Observer(Action<T> next) { this.next = next; }

            public void OnNext(T value) => next(value);

            public void OnError(Exception error) { }

            public void OnCompleted() { }
        }
    }
}
