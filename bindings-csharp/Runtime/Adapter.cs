using System;
using System.Collections.Generic;
using System.Data.Common;
using System.Linq;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>
    /// Lets a <see cref="Ledger"/> work through your own database library. Test it with Trials.CheckAdapter. Where
    /// isAsync is false, the caller blocks on the task: use the library's blocking calls then, if it has any.
    /// </summary>
    public abstract class Adapter
    {
        /// <summary>Takes "sqlite", "postgresql" or "mysql", and the first placeholder: "?", or one to count up, as "@p1" or "$1".</summary>
        protected Adapter(string database, string placeholder = "?")
        {
            Ledger.TableSql(database); // Refuses any other name.
            Database = database;
            Placeholder = placeholder ?? throw new ArgumentNullException(nameof(placeholder));
        }

        /// <summary>Opens a new connection for each attempt, and disposes of it. The handler gets the driver's DbTransaction.</summary>
        /// <param name="connect">Makes a connection, open or not. It is also tried at once.</param>
        /// <param name="database">"sqlite", "postgresql" or "mysql", if the connection's class does not tell.</param>
        public static Adapter ForConnections(Func<DbConnection> connect, string database = null) => new PerAttemptAdapter(connect, database);

        /// <summary>Runs each attempt in a TransactionScope, which the handler's own connections join. The handler gets the Transaction.</summary>
        /// <param name="connect">Makes a connection, with the very connection string that the handler's code uses.</param>
        /// <param name="database">"postgresql" or "mysql", if the connection's class does not tell.</param>
        public static Adapter ForTransactionScope(Func<DbConnection> connect, string database = null) => new ScopeAdapter(connect, database);

        /// <summary>Makes a new DbContext for each attempt. The handler gets it, and its changes are saved inside the transaction.</summary>
        public static Adapter ForEfCore<TContext>(Func<TContext> create) where TContext : class, IDisposable => EfCoreAdapter.From(create);

        /// <summary>The same, with each DbContext from a new scope of the application's services.</summary>
        public static Adapter ForEfCore<TContext>(IServiceProvider services) where TContext : class, IDisposable => EfCoreAdapter.From<TContext>(services);

        /// <summary>The type of what a handler gets, as far as it is known.</summary>
        internal Type Gives { get; set; } = typeof(object);

        internal string Database { get; }

        internal string Placeholder { get; }

        /// <summary>Begins a transaction and awaits work on it, which the handler gets. Commits, or rolls back if work throws.</summary>
        public abstract Task Transaction(Func<object, Task> work, bool isAsync);

        /// <summary>Gives the first column of each row if the statement reads, and else the number of changed rows.</summary>
        public abstract Task<object> Execute(object transaction, Statement statement, bool isAsync);

        /// <summary>The core's word for what a call finds, or null for a call that may begin a transaction.</summary>
        internal virtual string State(string call, object transaction) =>
            transaction != null ? "given" : call == "record" || call == "check" ? "autocommit" : null;

        /// <summary>Reads a number that grows with each write. Null where there is none.</summary>
        internal virtual Func<object> Writes(object transaction) => null;

        /// <summary>Sends what the handler has left pending in its unit of work.</summary>
        internal virtual Task Flush(object transaction, bool isAsync) => Task.CompletedTask;

        internal virtual DbTransaction DriversOwn(object transaction) => transaction as DbTransaction;

        internal bool MayGive(Type type) => type.IsAssignableFrom(Gives) || Gives.IsAssignableFrom(type);
    }

    /// <summary>One statement for an <see cref="Adapter"/>. Never prepare it under a name: a pooler mixes those up.</summary>
    public sealed class Statement
    {
        internal Statement(string sql, bool reads = false, IEnumerable<string> parameters = null)
        {
            Sql = sql;
            Reads = reads;
            Parameters = parameters?.ToArray() ?? new string[0];
        }

        /// <summary>The SQL, with the adapter's placeholders.</summary>
        public string Sql { get; }

        /// <summary>The values for the placeholders, in order.</summary>
        public IReadOnlyList<string> Parameters { get; }

        /// <summary>Whether it gives rows, each of one text.</summary>
        public bool Reads { get; }
    }
}
