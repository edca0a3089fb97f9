using System;
using System.Data.Common;

namespace Tillhook
{
    /// <summary>System.Transactions, by name, so that whoever compiles this source needs no further reference.</summary>
    internal static class Ambient
    {
        internal static readonly Type Type = typeof(DbConnection).GetMethod("EnlistTransaction")?.GetParameters()[0].ParameterType;

        internal static object Current => Type?.GetProperty("Current")?.GetValue(null);

        internal static bool IsActive(object transaction)
        {
            try
            {
                return transaction != null && ByName.Get(ByName.Get(transaction, "TransactionInformation"), "Status").ToString() == "Active";
            }
            catch (ObjectDisposedException)
            {
                return false;
            }
        }

        /// <summary>A connection that was opened before the scope is not in it. One that is in it ignores this.</summary>
        internal static void Enlist(DbConnection connection, object transaction) => ByName.Call(connection, "EnlistTransaction", transaction);

        /// <summary>Read committed, as the default is serializable; and the longest time, as a timeout rolls back under the handler.</summary>
        internal static IDisposable NewScope()
        {
            Func<string, Type> named = name => Type.Assembly.GetType("System.Transactions." + name, true);
            var options = Activator.CreateInstance(named("TransactionOptions"));
            ByName.Call(options, "set_IsolationLevel", Enum.Parse(named("IsolationLevel"), "ReadCommitted"));
            ByName.Call(options, "set_Timeout", ByName.Get(named("TransactionManager"), "MaximumTimeout"));
            return (IDisposable)Activator.CreateInstance(
                named("TransactionScope"), Enum.Parse(named("TransactionScopeOption"), "RequiresNew"), options, Enum.Parse(named("TransactionScopeAsyncFlowOption"), "Enabled"));
        }
    }
}
