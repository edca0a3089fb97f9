using System;
using System.Linq;
using System.Reflection;
using System.Runtime.ExceptionServices;
using System.Threading;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>Calls into what is no dependency: drivers, EF Core, and the parts of .NET that Unity may lack.</summary>
    internal static class ByName
    {
        internal static object Get(object target, string property) => Call(target, "get_" + property);

        /// <summary>A type as the target means a static method.</summary>
        internal static object Call(object target, string method, params object[] arguments)
        {
            try
            {
                return (Find(target, method, arguments) ?? throw new MissingMethodException(target.ToString(), method)).Invoke(target, arguments);
            }
            catch (TargetInvocationException wrapped)
            {
                ExceptionDispatchInfo.Capture(wrapped.InnerException).Throw();
                throw;
            }
        }

        /// <summary>Calls the method's async twin, if that is wanted and there is one.</summary>
        internal static async Task Run(bool isAsync, object target, string method, params object[] arguments)
        {
            var withToken = arguments.Concat(new object[] { CancellationToken.None }).ToArray();
            if (isAsync && Find(target, method + "Async", withToken) != null) await (Task)Call(target, method + "Async", withToken);
            else Call(target, method, arguments);
        }

        /// <summary>The type itself or its base class, whichever has that name. Else null.</summary>
        internal static Type Base(Type type, string name) => type == null || type.FullName == name ? type : Base(type.BaseType, name);

        private static MethodInfo Find(object target, string name, object[] arguments) =>
            (target as Type ?? target.GetType()).GetMember(name, MemberTypes.Method, BindingFlags.Public | BindingFlags.Instance | BindingFlags.Static)
                .Cast<MethodInfo>().FirstOrDefault(method => !method.IsGenericMethod && Takes(method.GetParameters(), arguments));

        private static bool Takes(ParameterInfo[] parameters, object[] arguments) =>
            parameters.Length == arguments.Length && parameters.All(it => it.ParameterType.IsInstanceOfType(arguments[it.Position]));
    }
}
