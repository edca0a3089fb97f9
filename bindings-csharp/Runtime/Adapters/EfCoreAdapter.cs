using System;
using System.Data.Common;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>A new DbContext for each attempt, which the handler gets, and which is saved inside the transaction.</summary>
    internal sealed class EfCoreAdapter : PerAttemptAdapter
    {
        internal const string DbContext = "Microsoft.EntityFrameworkCore.DbContext";

        private readonly Func<Lease> lease;

        private EfCoreAdapter(Type context, Func<Lease> lease) : base(Sample(lease, it => it.Context, it => new ConnectionAdapter(it.Connection, null)))
        {
            this.lease = lease;
            Gives = context;
        }

        internal static Adapter From<T>(Func<T> create) => Checked(typeof(T), create, () =>
        {
            var context = create();
            return new Lease(context, (IDisposable)context);
        });

        internal static Adapter From<T>(IServiceProvider services) => Checked(typeof(T), services, () =>
        {
            var extensions = Type.GetType("Microsoft.Extensions.DependencyInjection.ServiceProviderServiceExtensions, Microsoft.Extensions.DependencyInjection.Abstractions", true);
            var scope = (IDisposable)ByName.Call(extensions, "CreateScope", services);
            return new Lease(ByName.Call(extensions, "GetRequiredService", ByName.Get(scope, "ServiceProvider"), typeof(T)), scope);
        });

        private static Adapter Checked(Type context, object source, Func<Lease> lease)
        {
            if (ByName.Base(context, DbContext) == null) throw new ArgumentException($"{context.Name} is no DbContext of EF Core");
            EfCoreWatch.Subscribe();
            return new EfCoreAdapter(context, source != null ? lease : throw new ArgumentNullException(nameof(source)));
        }

        public override async Task Transaction(Func<object, Task> work, bool isAsync)
        {
            var unit = lease();
            try
            {
                // A retrying strategy allows a transaction only inside itself. It is shown no error, as it would retry on this context.
                Task attempt = null;
                Func<Task> run = () => (attempt = Attempt(unit, work, isAsync)).ContinueWith(_ => { }, TaskContinuationOptions.ExecuteSynchronously);
                var strategies = ByName.Base(Gives, DbContext).Assembly.GetType("Microsoft.EntityFrameworkCore.ExecutionStrategyExtensions", true);
                await (Task)ByName.Call(strategies, "ExecuteAsync", ByName.Call(unit.Facade, "CreateExecutionStrategy"), run);
                await attempt;
            }
            finally
            {
                await unit.End(isAsync);
            }
        }

        private async Task Attempt(Lease unit, Func<object, Task> work, bool isAsync)
        {
            await ByName.Run(isAsync, Lease.Relational, "OpenConnection", unit.Facade);
            try
            {
                await new ConnectionAdapter(unit.Connection, Database).Transaction(_ => work(unit.Context), isAsync, async () =>
                {
                    await ByName.Run(isAsync, unit.Facade, "BeginTransaction");
                    return DriversOwn(unit.Context);
                }, _ => ByName.Run(isAsync, unit.Facade, "CommitTransaction"));
            }
            finally
            {
                ByName.Call(Lease.Relational, "CloseConnection", unit.Facade);
            }
        }

        internal override Task Flush(object context, bool isAsync) => ByName.Run(isAsync, context, "SaveChanges");

        internal override DbTransaction DriversOwn(object context)
        {
            if (!Gives.IsInstanceOfType(context)) return base.DriversOwn(context);
            var current = ByName.Get(ByName.Get(context, "Database"), "CurrentTransaction");
            return current == null ? null : (DbTransaction)ByName.Call(Lease.Relational.Assembly.GetType("Microsoft.EntityFrameworkCore.Storage.DbContextTransactionExtensions", true), "GetDbTransaction", current);
        }

        /// <summary>A context, and what to dispose of afterwards: itself, or its scope.</summary>
        private sealed class Lease : IDisposable
        {
            internal static readonly Type Relational = Type.GetType("Microsoft.EntityFrameworkCore.RelationalDatabaseFacadeExtensions, Microsoft.EntityFrameworkCore.Relational", true);
            private readonly IDisposable owner;

            internal Lease(object context, IDisposable owner)
            {
                Context = context;
                this.owner = owner;
            }

            internal object Context { get; }

            internal object Facade => ByName.Get(Context, "Database");

            internal DbConnection Connection => (DbConnection)ByName.Call(Relational, "GetDbConnection", Facade);

            public void Dispose() => owner.Dispose();

            /// <summary>A scope refuses Dispose if one of its services has only DisposeAsync.</summary>
            internal async Task End(bool isAsync)
            {
                if (isAsync && owner.GetType().GetMethod("DisposeAsync") != null) await (Task)ByName.Call(ByName.Call(owner, "DisposeAsync"), "AsTask");
                else Dispose();
            }
        }
    }
}
