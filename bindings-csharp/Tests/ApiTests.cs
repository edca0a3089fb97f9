// What the shared cases cannot say: .NET's own types, misuses, threads and collection.
using System;
using System.Collections.Generic;
using System.Collections.Specialized;
using System.IO;
using System.Linq;
using System.Reflection;
using System.Text;
using System.Threading.Tasks;
using NUnit.Framework;
using Tillhook;
using Tillhook.Testing;
using Tillhook.Xsolla;

public class ApiTests
{
    const string Secret = "a-secret-nobody-may-see";

    static Verifier NewVerifier() => new Verifier(Provider.Xsolla, Secret, new VerifierOptions { GrantOn = "order_paid" });

    static readonly Signer Signer = new Signer(Provider.Xsolla, Secret);

    internal static Event Verified(SignedRequest sent) => NewVerifier().Verify(sent.Body, sent.Headers, sent.Query);

    internal static Event NewEvent(string id = "1", string kind = null, string type = null) => Verified(Signer.Callback(kind, type, id));

    [Test]
    public void HeadersInEachForm()
    {
        var sent = Signer.Callback(userId: "é😀");
        var signature = sent.Headers["Authorization"];
        Assert.AreEqual("é😀", NewVerifier().Verify(sent.Body, new NameValueCollection { { "AUTHORIZATION", signature } }).UserId);
        var lists = new Dictionary<string, string[]> { ["authorization"] = new[] { signature } };
        Assert.AreEqual("é😀", NewVerifier().Verify(Encoding.UTF8.GetString(sent.Body), lists).UserId);
    }

    [Test, SetCulture("de-DE")]
    public void NumbersAreExactInAnyCulture()
    {
        var e = Verified(Signer.Callback(amount: 1234.56m, items: new Dictionary<string, decimal> { ["gems"] = 0.5m }));
        e.CheckOrder(new Order { Amount = 1234.560m, Currency = "usd" });
        Assert.AreEqual(new[] { 1234.56m, 0.5m }, new[] { e.Amount.Value, e.Items[0].Quantity });
        var payload = Verified(Signer.Sign("{\"notification_type\":\"new\",\"a\":0.1,\"b\":99999999999999999999,\"c\":-5,\"d\":1e40}")).Payload;
        Assert.AreEqual(new object[] { "new", 0.1m, "99999999999999999999", -5L, "1e40" }, payload.Values.ToArray());
    }

    [Test]
    public void TypedOptionsReachTheCore()
    {
        var options = new VerifierOptions { MaxAge = TimeSpan.FromMinutes(1), MaxBody = 900, AllowedAddresses = new[] { "192.0.2.1" }, TrustedProxies = new[] { "::1" }, RetryUnverified = true };
        var verifier = new Verifier(Provider.PlayerIo, Secret, options);
        var body = new Signer(Provider.PlayerIo, Secret).Callback(now: 1000).Body;
        var forwarded = new NameValueCollection { { "X-Forwarded-For", "192.0.2.1" } };
        Assert.AreEqual(Kind.Paid, verifier.Verify(body, forwarded, remoteAddr: "::1", now: 1060).Kind);
        Assert.AreEqual(ErrorCode.Stale, Assert.Throws<VerificationException>(() => verifier.Verify(body, remoteAddr: "192.0.2.1", now: 1061)).Code);
        Assert.AreEqual(500, Assert.Throws<VerificationException>(() => verifier.Verify("", remoteAddr: "::1")).Reply.Status);
        Assert.AreEqual(900, verifier.MaxBody);
        StringAssert.Contains("`GrantOn`", Assert.Throws<ConfigException>(() => new Verifier(Provider.Xsolla, Secret)).Message);
    }

    [Test]
    public void OnlyOurOwnNamesAreRespelled()
    {
        var message = Assert.Throws<VerificationException>(() => NewEvent().CheckOrder(new Order { UserId = "`max_age`" })).Message;
        StringAssert.StartsWith("`UserId` is", message);
        StringAssert.Contains("\"`max_age`\" in the order", message);
    }

    [Test]
    public void Misuses()
    {
        var e = NewEvent();
        StringAssert.Contains("`UserId` is null", Assert.Throws<ArgumentException>(() => e.CheckOrder(new Order { Currency = "USD", UserId = null })).Message);
        Assert.Throws<ArgumentException>(() => e.CheckOrder(new Order()));
        Assert.Throws<ArgumentException>(() => new RejectException("nope"));
        Assert.Throws<ArgumentException>(() => NewEvent(type: "get_pincode").Answer(new { pin_code = "K" }));
        Assert.Throws<ArgumentNullException>(() => e.Reject(null));
        Assert.Throws<ConfigException>(() => new Verifier(Provider.Spil, (string)null));
    }

    [Test]
    public void NothingPrintedHoldsASecretOrTheBody()
    {
        var sent = Signer.Callback(transactionId: "7\n");
        var forged = Assert.Throws<VerificationException>(() => NewVerifier().Verify("{}", sent.Headers));
        var printed = string.Join(" ", NewVerifier(), Signer, sent, Verified(sent), forged.Message, forged.Reply);
        StringAssert.Contains("\"TransactionId\":\"7\\u000a\"", printed);
        StringAssert.DoesNotMatch(Secret + "|buyer@", printed);
    }

    [Test]
    public void APanicIsAnException()
    {
        StringAssert.Contains("on purpose", Assert.Throws<InvalidOperationException>(Tillhook.Native.Functions.PanicForTest).Message);
    }

    [Test]
    public void TheCheckoutToken()
    {
        const string payload = @"{""settings"":{""project_id"":1},""user"":{""id"":{""value"":""a""}}}";
        var request = new TokenRequest(7300, "hunter2", payload);
        Assert.AreEqual(request.Url, new TokenRequest("7300", "k", payload).Url);
        Assert.AreEqual("Basic NzMwMDpodW50ZXIy", request.Headers()["Authorization"]);
        StringAssert.DoesNotContain("NzMw", new System.Web.Script.Serialization.JavaScriptSerializer().Serialize(request));
        Assert.AreEqual(payload, request.Body);
        Assert.AreEqual("Tillhook.Xsolla.TokenRequest", request.ToString());
        var token = request.ReadResponse(200, @"{""token"": ""abc""}");
        Assert.AreEqual("abc https://secure.xsolla.com/paystation4/?token=abc", $"{token.Value} {token.Url}");
        const string body = @"{""message"": ""No"", ""request_id"": ""r"", ""extended_message"": {""property_errors"": {""a"": [""b"", ""c""]}}}";
        var error = Assert.Throws<TokenException>(() => request.ReadResponse(422, body));
        StringAssert.StartsWith("Xsolla gave no token (status 422)", error.Message);
        Assert.AreEqual("422 No r", $"{error.Status} {error.XsollaMessage} {error.RequestId}");
        CollectionAssert.AreEqual(new[] { "b", "c" }, error.FieldErrors["a"]);
        Assert.Throws<ConfigException>(() => new TokenRequest(7300, null, payload));
        Assert.Throws<ArgumentException>(() => new TokenRequest(7300, "hunter2", new Dictionary<string, object>()));
    }

    [Test]
    public void AnEventHoldsNothingToVerifyAgainWith()
    {
        Func<Type, IEnumerable<Type>> members = type => type.GetFields(BindingFlags.Instance | BindingFlags.NonPublic).Select(it => it.FieldType);
        var held = members(typeof(Event)).SelectMany(it => members(it).Concat(new[] { it })).ToList();
        CollectionAssert.Contains(held, typeof(Tillhook.Native.Event));
        Assert.IsEmpty(held.Intersect(new[] { typeof(byte[]), typeof(Verifier), typeof(Tillhook.Native.Verifier) }));
    }

    [Test]
    public void EventsNeedNoDisposing()
    {
        var verifier = NewVerifier();
        var sent = Signer.Callback();
        var headers = sent.Headers;
        Func<int, long> residentAfter = events =>
        {
            for (var i = 0; i < events; i++) new Ledger(_ => true).Record(verifier.Verify(sent.Body, headers));
            return long.Parse(File.ReadAllText("/proc/self/statm").Split(' ')[1]) * Environment.SystemPageSize;
        };
        var before = residentAfter(20000);
        // Kept, these would take over 200 MiB.
        Assert.Less(residentAfter(150000) - before, 60 << 20);
    }

    [Test]
    public void EventsSurviveCollectionUnderLoad()
    {
        Parallel.For(0, 8, new ParallelOptions { MaxDegreeOfParallelism = 8 }, thread =>
        {
            for (var i = 0; i < 1000; i++)
            {
                // The event outlives its verifier and its request.
                var sent = Signer.Callback(transactionId: $"{thread}-{i}");
                var e = Verified(sent);
                Array.Clear(sent.Body, 0, sent.Body.Length);
                if (i % 100 == 0) GC.Collect();
                Assert.AreEqual(e.TransactionId, ((IDictionary<string, object>)e.Payload["order"])["invoice_id"]);
            }
        });
    }
}
