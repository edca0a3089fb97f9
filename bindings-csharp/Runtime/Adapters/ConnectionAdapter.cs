using System;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Data.Common;
using System.Threading;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>The adapter for any ADO.NET connection. The handler gets the driver's own transaction, as ORMs need it.</summary>
    internal sealed class ConnectionAdapter : Adapter
    {
        private static readonly ConcurrentDictionary<DbConnection, object> Owners = new ConcurrentDictionary<DbConnection, object>();
        private static readonly AsyncLocal<object> Request = new AsyncLocal<object>();
        private readonly DbConnection connection;

        internal ConnectionAdapter(DbConnection connection, string database)
            : base(database ?? DatabaseOf(connection), Is(connection, "odbc") ? "?" : "@p1")
        {
            this.connection = connection;
        }

        // By the name of its class, since no driver is a dependency.
        private static bool Is(DbConnection connection, string driver) =>
            (connection ?? throw new ArgumentNullException(nameof(connection))).GetType().ToString().ToLowerInvariant().Contains(driver);

        private static string DatabaseOf(DbConnection connection) =>
            Is(connection, "sqlite") ? "sqlite" : Is(connection, "npgsql") ? "postgresql" : Is(connection, "mysql") ? "mysql"
            : throw new ArgumentException($"name the database of a {connection.GetType()}: sqlite, postgresql or mysql");

        internal override string State(string call, object transaction)
        {
            if (Owners.TryGetValue(connection, out var owner) && owner != Request.Value) return "taken";
            if (transaction != null) return transaction is DbTransaction given && IsLive(given) ? "given" : "autocommit";
            if (call == "record" || call == "check") return JoinsScope() ? "given" : "autocommit";
            if (owner != null || (Database == "sqlite" && IsSqliteInTransaction())) return "open";
            // ADO.NET cannot tell whether a transaction is open, and these two may join one.
            return Database != "sqlite" && (call == "adopt" || call == "create_table") ? "given" : null;
        }

        /// <summary>Whether the connection is now in a TransactionScope's transaction. Not every driver can be.</summary>
        private bool JoinsScope()
        {
            if (!Ambient.IsActive(Ambient.Current)) return false;
            try
            {
                // Mono's SQLite driver refuses to enlist twice.
                if (Database != "sqlite" || !IsSqliteInTransaction()) Ambient.Enlist(connection, Ambient.Current);
                return true;
            }
            catch (Exception error) when (error is NotSupportedException || error is NotImplementedException)
            {
                return false;
            }
        }

        internal override Func<object> Writes(object transaction) => Database != "sqlite" ? null : (Func<object>)(() => Quietly(() => Scalar("SELECT total_changes()")));

        public override Task Transaction(Func<object, Task> work, bool isAsync) =>
            Transaction(work, isAsync, () => Task.FromResult(connection.BeginTransaction()), async transaction =>
            {
                if (isAsync) await ByName.Run(true, transaction, "Commit");
                else transaction.Commit();
            });

        /// <summary>An ORM begins and commits through its own calls.</summary>
        internal async Task Transaction(Func<object, Task> work, bool isAsync, Func<Task<DbTransaction>> begin, Func<DbTransaction, Task> commit)
        {
            if (!Owners.TryAdd(connection, Request.Value = Request.Value ?? new object())) throw Core.Broken("taken");
            DbTransaction transaction = null;
            bool restoresAutocommit = false, isCommitted = false;
            try
            {
                transaction = await begin();
                // Else whatever follows a deadlock would commit by itself. Not sooner: restoring it would commit a caller's transaction.
                restoresAutocommit = Database == "mysql"
                    && ((List<object>)await Execute(transaction, new Statement("SELECT 'on' FROM DUAL WHERE @@autocommit", true), isAsync)).Count > 0;
                if (restoresAutocommit) await Execute(transaction, new Statement("SET autocommit = 0"), isAsync);
                await work(transaction);
                await commit(transaction);
                // Mono's driver nests by counting, so it commits nothing if the handler left one open.
                if (Database == "sqlite" && IsSqliteInTransaction()) throw Core.Broken("transaction_lost");
                isCommitted = true;
            }
            finally
            {
                if (transaction != null) End(transaction, isCommitted);
                if (restoresAutocommit) Quietly(() => Scalar("SET autocommit = 1"));
                Owners.TryRemove(connection, out _);
            }
        }

        /// <summary>Leaves driver and database with no transaction, whichever of the two the handler has ended it in.</summary>
        private void End(DbTransaction transaction, bool isCommitted)
        {
            // SQLite refuses a rollback with nothing open, and its driver would then stay in the transaction.
            if (!isCommitted && Database == "sqlite") Quietly(() => Scalar("SAVEPOINT tillhook"));
            Quietly(() => { transaction.Dispose(); return null; });
            if (isCommitted || Database == "postgresql") return;
            // Through the driver too, as only that resets Mono's count.
            if (Database == "sqlite" && Equals(Quietly(() => IsSqliteInTransaction()), true)) Quietly(() => { connection.BeginTransaction().Dispose(); return null; });
            Quietly(() => Scalar("ROLLBACK"));
        }

        public override async Task<object> Execute(object transaction, Statement statement, bool isAsync)
        {
            var given = (DbTransaction)transaction;
            if (given != null && !IsLive(given)) throw Over();
            using (var command = connection.CreateCommand())
            {
                command.CommandText = statement.Sql;
                if (given != null) command.Transaction = given;
                foreach (var value in statement.Parameters)
                {
                    var parameter = command.CreateParameter();
                    parameter.ParameterName = "@p" + (command.Parameters.Count + 1);
                    parameter.Value = value;
                    command.Parameters.Add(parameter);
                }
                if (!statement.Reads) return isAsync ? await command.ExecuteNonQueryAsync() : command.ExecuteNonQuery();
                var rows = new List<object>();
                using (var reader = isAsync ? await command.ExecuteReaderAsync() : command.ExecuteReader())
                {
                    while (isAsync ? await reader.ReadAsync() : reader.Read()) rows.Add(reader.GetValue(0));
                }
                return rows;
            }
        }

        /// <summary>With the SQLSTATE for "no active transaction", which drivers each put in their own way, or not at all.</summary>
        internal static Exception Over() => new InvalidOperationException(Core.Advice("transaction_over")) { Data = { ["SqlState"] = "25P01" } };

        /// <summary>Null once it has ended. A transaction then forgets its connection, but for Npgsql's, whose IsolationLevel throws.</summary>
        internal static DbConnection ConnectionOf(DbTransaction transaction) =>
            (DbConnection)Quietly(() => transaction?.Connection != null && (object)transaction.IsolationLevel != null ? transaction.Connection : null);

        private bool IsLive(DbTransaction transaction) => ConnectionOf(transaction) == connection;

        private bool IsSqliteInTransaction()
        {
            try
            {
                Scalar("BEGIN; ROLLBACK");
                return false;
            }
            catch (DbException)
            {
                return true;
            }
        }

        private object Scalar(string sql)
        {
            using (var command = connection.CreateCommand())
            {
                command.CommandText = sql;
                return sql.StartsWith("SELECT", StringComparison.Ordinal) ? command.ExecuteScalar() : command.ExecuteNonQuery();
            }
        }

        /// <summary>The first error is the one that explains; a lost connection rolls back by itself.</summary>
        private static object Quietly(Func<object> call)
        {
            try
            {
                return call();
            }
            catch (Exception error) when (error is DbException || error is InvalidOperationException)
            {
                return null;
            }
        }
    }
}
