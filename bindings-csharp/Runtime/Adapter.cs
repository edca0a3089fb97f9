using System;
using System.Collections.Generic;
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

        internal string Database { get; }

        internal string Placeholder { get; }

        /// <summary>Begins a transaction and awaits work on it, which the handler gets. Commits, or rolls back if work throws.</summary>
        public abstract Task Transaction(Func<object, Task> work, bool isAsync);

        /// <summary>Gives the first column of each row if the statement reads, and else the number of changed rows.</summary>
        public abstract Task<object> Execute(object transaction, Statement statement, bool isAsync);

        /// <summary>The core's word for what a call finds, or null for a call that may begin a transaction.</summary>
        internal virtual string State(string call, object transaction) =>
            transaction != null ? "given" : call == "record" || call == "check" ? "autocommit" : null;

        /// <summary>A number that grows with each write, or null where there is none.</summary>
        internal virtual object Writes() => null;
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
