using System;
using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using System.Threading;
using System.Threading.Tasks;

namespace Tillhook
{
    /// <summary>
    /// Runs a handler, and waits for the work that it leaves running: what it returns to be awaited, and its
    /// async void methods, which tell only their synchronization context when they start, fail and end.
    /// </summary>
    internal sealed class HandlerWork : SynchronizationContext
    {
        internal static TimeSpan Patience = TimeSpan.FromSeconds(30);

        private readonly SynchronizationContext outer = Current;
        private readonly TaskScheduler scheduler = TaskScheduler.Current;
        private readonly ConcurrentQueue<Action> posted = new ConcurrentQueue<Action>();
        private readonly SemaphoreSlim changed = new SemaphoreSlim(0);
        private readonly Event e;
        private readonly bool isQuestion;
        private readonly Action<string> warn;
        private Exception failure;
        private int running, lateSteps;
        private volatile bool isOver;

        internal HandlerWork(Event e, bool isQuestion, Action<string> warn)
        {
            this.e = e;
            this.warn = warn;
            this.isQuestion = isQuestion;
        }

        /// <summary>Some work outlasted the wait, and may yet write.</summary>
        internal bool IsAbandoned { get; private set; }

        internal async Task<object> Finish(Func<Task<object>> handler, bool isAsync)
        {
            object result = null;
            try
            {
                Task<object> started = null;
                Inside(() => started = handler());
                result = await started;
                if (result is Task && !isAsync) Fail(new ArgumentException("the handler returned a Task: call ProcessAsync, and await in it"));
                Inside(() => Inspect(result));
            }
            catch (Exception error)
            {
                failure = error;
            }
            for (var clock = Stopwatch.StartNew(); Volatile.Read(ref running) > 0 && !IsAbandoned;)
            {
                var left = (int)Math.Max(0, (Patience - clock.Elapsed).TotalMilliseconds);
                IsAbandoned = left == 0 || !(isAsync ? await changed.WaitAsync(left) : changed.Wait(left));
                // The outer context may need this very thread, as Unity's does.
                if (!isAsync) RunPosted();
            }
            isOver = true;
            if (IsAbandoned) Fail(Core.Broken("lazy_result"));
            if (failure != null) ExceptionDispatchInfo.Capture(failure).Throw();
            return result;
        }

        private void Inspect(object result)
        {
            if (result is Reply || result is Exception) Fail(Core.Broken("returned_refusal"));
            foreach (var part in LazyResults.In(result))
            {
                if (LazyResults.IsRunning(part)) Await(part);
                // Writing an answer runs its sequences, once.
                else if (!(isQuestion && part is System.Collections.IEnumerable)) Fail(Core.Broken("lazy_result"));
            }
        }

        // Async void, so that this context counts it and gets its error.
        private async void Await(object awaitable)
        {
            var awaiter = ByName.Call(awaitable, "GetAwaiter");
            var done = new TaskCompletionSource<bool>();
            if ((bool)ByName.Call(awaiter, "get_IsCompleted")) done.SetResult(true);
            else ((INotifyCompletion)awaiter).OnCompleted(() => done.SetResult(true));
            await done.Task;
            Inspect(ByName.Call(awaiter, "GetResult"));
        }

        private void Fail(Exception error) => Interlocked.CompareExchange(ref failure, error, null);

        private void Inside(Action call)
        {
            var before = Current;
            SetSynchronizationContext(this);
            try { call(); }
            finally { SetSynchronizationContext(before); }
        }

        private void RunPosted()
        {
            if (!posted.TryDequeue(out var next)) return;
            try { Inside(next); }
            catch (Exception error) when (!isOver) { Fail(error); }
            finally { OperationCompleted(); }
        }

        /// <summary>The step runs where it would have without this context, unless a blocked Finish gets to it first.</summary>
        public override void Post(SendOrPostCallback step, object state)
        {
            if (isOver && Interlocked.Increment(ref lateSteps) == 1)
            {
                warn($"the handler of {e.Handle.Label()} left a task running, and whatever that writes is outside the transaction: await it");
            }
            OperationStarted();
            posted.Enqueue(() => step(state));
            changed.Release();
            if (outer != null) outer.Post(_ => RunPosted(), null);
            else Task.Factory.StartNew(RunPosted, CancellationToken.None, TaskCreationOptions.DenyChildAttach, scheduler);
        }

        public override void Send(SendOrPostCallback step, object state) => (outer ?? new SynchronizationContext()).Send(step, state);

        public override SynchronizationContext CreateCopy() => this;

        public override void OperationStarted() => Interlocked.Increment(ref running);

        public override void OperationCompleted()
        {
            if (Interlocked.Decrement(ref running) == 0) changed.Release();
        }
    }
}
