package tillhook

import io.reactivex.rxjava3.core.Completable
import io.reactivex.rxjava3.core.Observable
import io.reactivex.rxjava3.core.Single
import io.smallrye.mutiny.Multi
import io.smallrye.mutiny.Uni
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.async
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertTrue
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import reactor.core.publisher.Mono
import reactor.core.scheduler.Schedulers
import tillhook.testing.Callback
import java.sql.Connection
import java.util.Optional
import java.util.concurrent.Callable
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ForkJoinPool
import java.util.concurrent.atomic.AtomicInteger
import java.util.function.Supplier
import java.util.stream.IntStream
import kotlin.concurrent.thread

/** What a handler may return. */
class ResultsTest : Shop(sqliteUrl()) {
    private val scope = CoroutineScope(Dispatchers.IO)

    private fun assertRefused(result: () -> Any) {
        val error = assertThrows<IllegalArgumentException> { ledger.process(paid) { _, _ -> result() } }
        assertTrue("before doing its work" in error.message!!)
        assertNothingKept()
    }

    @Test
    fun `work that has not begun is refused, wherever it is`() {
        val suspending = suspend { give() }
        val lazy = listOf<Any>(
            Mono.fromCallable { give() },
            Uni.createFrom().item(Supplier { give() }),
            Multi.createFrom().item(Supplier { give() }),
            Single.fromCallable { give() },
            Observable.fromCallable { give() },
            Completable.fromAction { give() },
            IntStream.of(1).peek { give() },
            sequenceOf(1).map { give() },
            iterator<Boolean> { yield(give()) },
            flow<Boolean> { emit(give()) },
            scope.async(start = CoroutineStart.LAZY) { give() },
            thread(start = false) { give() },
            lazy { give() },
            Callable { give() },
            Runnable { give() },
            Supplier { give() },
            suspending,
            { give() },
            ::prepare,
        )
        for (work in lazy) {
            assertRefused { work }
            assertRefused { mapOf("all" to listOf(1, arrayOf(Optional.of(work) to 2))) }
        }
    }

    @Test
    fun `running work is waited for, and rolled back`() {
        val ended = AtomicInteger()
        val slow = { Thread.sleep(200).also { give() }.also { ended.incrementAndGet() } }
        val starts = listOf(
            { CompletableFuture.runAsync(slow) },
            { CompletableFuture.runAsync(slow).minimalCompletionStage() },
            {
                listOf(
                    CompletableFuture.failedFuture<Unit>(Exception()),
                    ForkJoinPool.commonPool().submit(Callable(slow)),
                )
            },
            { thread(block = slow) },
            { scope.launch { slow() } },
            { Mono.fromCallable(slow).subscribeOn(Schedulers.boundedElastic()).subscribe() },
        )
        starts.forEach(::assertRefused)
        assertEquals(starts.size, ended.get())
    }

    @Test
    fun `work that never ends is fenced off, or else puts the payment in doubt`() {
        assertThrows<IllegalArgumentException> {
            ledger.process(paid) { _, _, _: Connection -> CompletableFuture<Unit>() }
        }
        assertNothingKept()
        assertThrows<IllegalStateException> { ledger.process(paid) { _, _ -> CompletableFuture<Unit>() } }
        assertTrue(ledger.settle(Provider.XSOLLA, "7"))
    }

    @Test
    fun `work that has failed is refused`() = assertRefused {
        listOf(CompletableFuture.failedFuture<Unit>(Exception()))
    }

    @Test
    fun `finished work and data pass`() {
        val results = listOf<(Connection) -> Any>(
            { it.createStatement().executeQuery("SELECT 1") },
            { it.prepareStatement("SELECT 1") },
            { paid.items + paid.payload + paid + paid.amount },
            { ArrayList<Any>().apply { add(this) } },
            { ForkJoinPool.commonPool().invokeAll(listOf(Callable { 1 })) },
            { thread {}.apply { join() } },
            { runBlocking { launch {} } },
            { Mono.just(1).subscribe() },
        )
        for (result in results) {
            ledger.process(event(Callback())) { _, _, tx: Connection -> tx.give().let { result(tx) } }
        }
        assertEquals(results.size, rows("goods"))
    }
}
