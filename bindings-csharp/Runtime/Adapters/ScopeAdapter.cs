using System;
using System.Data.Common;
using System.Text.RegularExpressions;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>
    /// A TransactionScope for each attempt. The ledger closes its connection after each statement, so that the driver
    /// hands the same session to the handler's code, and the transaction never becomes a distributed one.
    /// </summary>
    internal sealed class ScopeAdapter : PerAttemptAdapter
    {
        internal ScopeAdapter(Func<DbConnection> connect, string database) : base(connect, database)
        {
            if (Database == "sqlite" || Placeholder == "?") throw new ArgumentException("SQLite's and ODBC's connections cannot share a TransactionScope: use Adapter.ForConnections");
            using (var sample = connect())
            {
                // With XA, a second session joins in silence and commits apart from the claim, with no recovery after a crash.
                if (sample.GetType().Namespace == "MySqlConnector" && !Regex.IsMatch(sample.ConnectionString, "use ?xa ?transactions *= *(false|no)", RegexOptions.IgnoreCase))
                {
                    throw new ArgumentException("add UseXaTransactions=false to the connection string, so that the claim and the goods commit as one");
                }
            }
            Gives = Ambient.Type;
        }

        internal override string State(string call, object transaction) =>
            transaction == null && call != "record" && call != "check" ? null : Ambient.IsActive(Scoped(transaction)) ? "given" : "autocommit";

        public override async Task Transaction(Func<object, Task> work, bool isAsync)
        {
            using (var scope = Ambient.NewScope())
            {
                await work(Ambient.Current);
                ByName.Call(scope, "Complete");
            }
        }

        public override async Task<object> Execute(object transaction, Statement statement, bool isAsync)
        {
            var scoped = Scoped(transaction);
            if (!Ambient.IsActive(scoped)) throw ConnectionAdapter.Over();
            using (var connection = Connect())
            {
                await Open(connection, isAsync);
                Ambient.Enlist(connection, scoped);
                return await new ConnectionAdapter(connection, Database).Execute(null, statement, isAsync);
            }
        }

        private static object Scoped(object transaction) => transaction == null ? Ambient.Current : Ambient.Type.IsInstanceOfType(transaction) ? transaction : null;
    }
}
