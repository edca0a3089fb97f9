// A program on the C# package of 0.1.0.
using System;
using System.Collections.Generic;
using System.Collections.Specialized;
using System.Data.Common;
using System.Linq;
using System.Text;
using System.Threading.Tasks;
using Mono.Data.Sqlite;
using Tillhook;
using Tillhook.Testing;
using Tillhook.Xsolla;

static class Program
{
    const long Now = 1700000000;
    static readonly Signer Xsolla = new Signer("xsolla", "s");
    static readonly Verifier Plain = new Verifier("xsolla", "s", new VerifierOptions { GrantOn = "order_paid" });

    static void Same<T>(T found, T wanted)
    {
        if (!Equals(found, wanted)) throw new Exception($"{found} is not {wanted}");
    }

    static void Words(string wanted, params string[] found) => Same(string.Join(" ", found), wanted);

    static T Thrown<T>(Action call) where T : Exception
    {
        try { call(); }
        catch (T error) { return error; }
        throw new Exception("no " + typeof(T).Name);
    }

    static Event Read(SignedRequest sent) => Plain.Verify(sent.Body, sent.Headers);

    static VerificationException Refused(Verifier verifier, SignedRequest sent, string from = "192.0.2.1") =>
        Thrown<VerificationException>(() => verifier.Verify(sent.Body, sent.Headers, null, from, Now + 500));

    static void Constants()
    {
        Words("xsolla playerio spil carry1st tebex paymentwall stripe",
            Provider.Xsolla, Provider.PlayerIo, Provider.Spil, Provider.Carry1st, Provider.Tebex, Provider.Paymentwall, Provider.Stripe);
        Words("paid partially_paid pending failed refunded partially_refunded charged_back disputed",
            Kind.Paid, Kind.PartiallyPaid, Kind.Pending, Kind.Failed, Kind.Refunded, Kind.PartiallyRefunded, Kind.ChargedBack, Kind.Disputed);
        Words("subscription_created subscription_updated subscription_canceled question other",
            Kind.SubscriptionCreated, Kind.SubscriptionUpdated, Kind.SubscriptionCanceled, Kind.Question, Kind.Other);
        Words("grant revoke notify duplicate question",
            LedgerAction.Grant, LedgerAction.Revoke, LedgerAction.Notify, LedgerAction.Duplicate, LedgerAction.Question);
        Words("unknown_user wrong_amount wrong_order invalid",
            Rejection.UnknownUser, Rejection.WrongAmount, Rejection.WrongOrder, Rejection.Invalid);
        Words("too_large missing_signature bad_signature untrusted_address",
            ErrorCode.TooLarge, ErrorCode.MissingSignature, ErrorCode.BadSignature, ErrorCode.UntrustedAddress);
        Words("malformed stale test_event order_mismatch",
            ErrorCode.Malformed, ErrorCode.Stale, ErrorCode.TestEvent, ErrorCode.OrderMismatch);
        const string inSwitch = Kind.Paid + LedgerAction.Grant + Provider.Spil + Rejection.Invalid + ErrorCode.Stale;
        Same(inSwitch, "paidgrantspilinvalidstale");
    }

    static void Verifying()
    {
        var options = new VerifierOptions
        {
            GrantOn = "order_paid",
            AcceptTest = true,
            AllowedAddresses = new[] { "published", "192.0.2.0/24" },
            TrustedProxies = new List<string> { "10.0.0.1" },
            RetryUnverified = true,
            MaxBody = 4096,
        };
        Words("order_paid published 10.0.0.1", options.GrantOn, options.AllowedAddresses.First(), options.TrustedProxies.First());
        Same(options.AcceptTest.Value && options.RetryUnverified.Value && options.MaxBody.Value == 4096, true);
        Same(options.SignVersion.HasValue || options.MaxAge.HasValue, false);
        var strict = new Verifier(provider: "xsolla", secrets: new[] { "new", "s" }, options: options);
        Same(strict.Provider, "xsolla");
        Same<int>(strict.MaxBody, 4096);

        var items = new Dictionary<string, decimal> { ["sword"] = 2 };
        SignedRequest sent = Xsolla.Callback(
            kind: "paid", type: null, transactionId: "7", merchantReference: "order-7", userId: "ada",
            amount: 19.99m, currency: "EUR", items: items, isTest: true, now: Now);
        Same(Xsolla.Callback("paid", null, "7", "order-7", "ada", 19.99m, "EUR", items, true, Now).Body.SequenceEqual(sent.Body), true);
        Words("POST ", sent.Method, sent.Query);
        var text = Encoding.UTF8.GetString(sent.Body);
        var named = new NameValueCollection { ["Authorization"] = sent.Headers["Authorization"], ["X-Forwarded-For"] = "192.0.2.1" };
        var lists = named.AllKeys.ToDictionary(name => name, name => named.GetValues(name));
        Event paid = strict.Verify(body: sent.Body, headers: named, query: "", remoteAddr: "10.0.0.1", now: Now);
        Same(strict.Verify(body: text, headers: named, query: "", remoteAddr: "10.0.0.1", now: Now).Kind, "paid");
        Same(strict.Verify(body: sent.Body, headers: lists, query: "", remoteAddr: "10.0.0.1", now: Now).Kind, "paid");
        Same(strict.Verify<string[]>(body: text, headers: lists, query: "", remoteAddr: "10.0.0.1", now: Now).Kind, "paid");

        Words("xsolla order_paid paid 7 order-7 ada EUR xsolla/test/7/order_paid/paid",
            paid.Provider, paid.Type, paid.Kind, paid.TransactionId, paid.MerchantReference, paid.UserId, paid.Currency, paid.IdempotencyKey);
        Same<decimal?>(paid.Amount, 19.99m);
        Same<long?>(paid.AmountMinor, 1999);
        Same(paid.IsTest && paid.Subscription == null && paid.Reason == null && paid.Unsigned.Count == 0, true);
        Item item = paid.Items[0];
        Words("sword virtual_good", item.Sku, item.Type);
        Same<decimal>(item.Quantity, 2);
        Same<bool?>(item.InBundle, null);
        Same(((IReadOnlyDictionary<string, object>)paid.Payload["order"])["status"], "paid");
        Same(paid.ToJson().Contains("\"amount_minor\"") && paid.ToString().Contains("order_paid"), true);
        Reason reason = Read(Xsolla.Callback(Kind.Refunded)).Reason;
        Words("9 Cancellation by the user request", reason.Code, reason.Text);
        Subscription plan = Read(Xsolla.Callback(Kind.SubscriptionCreated, transactionId: "7", now: Now)).Subscription;
        Words("7 gems 2023-11-14T22:13:20+00:00 none", plan.Id, plan.PlanId, plan.NextChargeAt, plan.EndsAt ?? "none");

        var json = "{\"notification_type\":\"new\"}";
        foreach (var payload in new object[] { json, Encoding.UTF8.GetBytes(json), new Dictionary<string, object> { ["notification_type"] = "new" } })
        {
            Same(Xsolla.Sign(payload: payload, now: Now).Headers["Authorization"], "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c");
        }
        foreach (var provider in new[] { "playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe" })
        {
            var each = new Signer(provider, "a:b").Callback();
            var read = new Verifier(provider, "a:b").Verify(each.Body, each.Headers, each.Query);
            Words("paid player-1 200", read.Kind, read.UserId, read.Accept().Status.ToString());
        }
        var query = new Signer(provider: "paymentwall", secret: "s", options: new VerifierOptions { SignVersion = 1 }).Callback().Query;
        var first = new Verifier(provider: "paymentwall", secret: "s", options: new VerifierOptions { ByName = { ["sign_version"] = 1 } });
        Same(first.Verify("", query: query + "&x=1").Unsigned["x"], "1");

        var order = new Order { Amount = 19.990m, Currency = "eur", UserId = "ada", MerchantReference = "order-7" };
        Words("eur ada order-7", order.Currency, order.UserId, order.MerchantReference);
        Same<decimal?>(order.Amount, 19.99m);
        paid.CheckOrder(order: order);
        Reply done = paid.Accept(action: "grant"), no = paid.Reject(reason: "unknown_user", message: "who");
        Same(done.Status == 204 && done.Body == "" && done.ToString().Contains("204") && paid.Retry().Status == 500, true);
        Same(no.Status == 400 && no.Body.Contains("who") && no.Headers["Content-Type"] == "application/json", true);
        Same(paid.Reject("wrong_amount").Body.Contains("INCORRECT_AMOUNT"), true);
        Same(Read(Xsolla.Callback(type: "user_search")).Answer(data: "{\"user\":{\"id\":\"ada\"}}").Status, 200);

        SignedRequest forged = new Signer("xsolla", "a guess").Callback(), old = new Signer("stripe", "s").Callback(now: Now);
        new Verifier("stripe", "s", new VerifierOptions { MaxAge = TimeSpan.FromMinutes(10) }).Verify(old.Body, old.Headers, now: Now + 500);
        Words("too_large missing_signature bad_signature untrusted_address malformed stale test_event order_mismatch",
            Refused(strict, Xsolla.Sign(new string(' ', 5000))).Code,
            Thrown<VerificationException>(() => Plain.Verify(sent.Body)).Code,
            Refused(Plain, forged).Code,
            Refused(strict, sent, "198.51.100.1").Code,
            Refused(Plain, Xsolla.Sign("[")).Code,
            Refused(new Verifier("stripe", new[] { "s" }), old).Code,
            Refused(Plain, sent).Code,
            Thrown<VerificationException>(() => paid.CheckOrder(new Order { UserId = "eve" })).Code);
        Same(Refused(Plain, forged).Reply.Status, 400);
        Same(Refused(strict, forged).Reply.Status, 500);
        Thrown<ConfigException>(() => new Verifier("xsolla", "s"));
        Thrown<ArgumentException>(() => paid.CheckOrder(new Order()));
        Thrown<ArgumentException>(() => new RejectException("no such reason"));
    }

    static object Execute(DbConnection db, DbTransaction transaction, string sql)
    {
        using (var command = db.CreateCommand())
        {
            command.Transaction = transaction;
            command.CommandText = sql;
            return command.ExecuteScalar();
        }
    }

    static void Recording(DbConnection db)
    {
        db.Open();
        Execute(db, null, "CREATE TABLE goods (payment)");
        var ledger = new Ledger(connection: db, nameSpace: "eu", database: "sqlite");
        Func<Event, string, DbTransaction, object> handle = (e, action, transaction) =>
            Execute(db, transaction, $"INSERT INTO goods VALUES ('{action} {e.TransactionId}')");
        Func<Exception, Func<Event, string, DbTransaction, object>> failing = error => (e, action, transaction) =>
        {
            handle(e, action, transaction);
            throw error;
        };
        var paid = Read(Xsolla.Callback(transactionId: "3"));
        Thrown<ConfigException>(() => ledger.Process(paid, handle));
        ledger.CreateTable();
        Same(new[] { "sqlite", "postgresql", "mysql" }.All(it => Ledger.TableSql(database: it).Contains("tillhook_ledger")), true);
        Same(ledger.Adopt("xsolla", new[] { "1", "2", "1" }), 2);

        var no = new RejectException(reason: "unknown_user", message: "who");
        Words("unknown_user who", no.Reason, no.Message);
        Same(ledger.Process(paid, failing(no)).Body, paid.Reject("unknown_user", "who").Body);
        Same(ledger.Process(paid, failing(new RejectException("invalid"))).Status, 400);
        Same(ledger.Process(paid, failing(new RetryException())).Status, 500);
        Same(ledger.Process(paid, (e, action, _) => { e.CheckOrder(new Order { UserId = "eve" }); return null; }).Status, 400);
        Thrown<FormatException>(() => ledger.Process(paid, failing(new FormatException())));
        foreach (var each in new[] { paid, paid, Read(Xsolla.Callback(transactionId: "1")) })
        {
            Same(ledger.Process(e: each, handler: handle).Status, 204);
        }
        Task<Reply> later = ledger.ProcessAsync(e: Read(Xsolla.Callback(Kind.Refunded, transactionId: "2")), handler: async (e, action, transaction) =>
        {
            await Task.Yield();
            return handle(e, action, transaction);
        });
        Same(later.Result.Status, 204);
        Same(Execute(db, null, "SELECT group_concat(payment) FROM goods"), "grant 3,notify 1,revoke 2");
        Same(ledger.Process(Read(Xsolla.Callback(type: "user_validation")), (e, action, _) => true).Status, 204);
        var pin = new Dictionary<string, object> { ["pin_code"] = "A" };
        Same(ledger.Process(Read(Xsolla.Callback(type: "get_pincode")), (e, action, _) => pin).Status, 200);

        Thrown<ArgumentException>(() => ledger.Record(paid));
        using (var transaction = db.BeginTransaction())
        {
            Same(ledger.Record(e: paid, transaction: transaction), "duplicate");
            Same(new Ledger(db).RecordAsync(e: paid, transaction: transaction).Result, "grant");
            Same(ledger.Adopt(provider: "xsolla", transactionIds: new List<string> { "3", "4" }, transaction: transaction), 1);
        }

        var keys = new HashSet<string> { "eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first" };
        var own = new Ledger(claim: keys.Add, nameSpace: "eu");
        Same(own.Record(Read(Xsolla.Callback(transactionId: "9"))), "duplicate");
        Same(own.Record(Read(Xsolla.Callback(Kind.Refunded, transactionId: "9"))), "revoke");
        Same(new Ledger(key => keys.Add(key)).Adopt("xsolla", new[] { "9" }), 1);
        Thrown<InvalidOperationException>(() => own.Process(paid, handle));
    }

    static void Checkout()
    {
        var payload = "{\"settings\":{\"project_id\":1},\"user\":{\"id\":{\"value\":\"ada\"}}}";
        var request = new TokenRequest(merchantId: 7300, apiKey: "key", payload: payload);
        Same(request.Url, "https://api.xsolla.com/merchant/v2/merchants/7300/token");
        Same(new TokenRequest(merchantId: "7300", apiKey: "key", payload: payload).Body, payload);
        Same(request.Headers()["Authorization"], "Basic NzMwMDprZXk=");
        Token token = request.ReadResponse(status: 200, body: Encoding.UTF8.GetBytes("{\"token\":\"t\"}"));
        Words("t https://secure.xsolla.com/paystation4/?token=t", token.Value, token.Url);
        var body = "{\"message\":\"no\",\"request_id\":\"r\",\"extended_message\":{\"property_errors\":{\"a\":[\"b\"]}}}";
        var error = Thrown<TokenException>(() => request.ReadResponse(status: 422, body: body));
        Words("422 no r b", error.Status.ToString(), error.XsollaMessage, error.RequestId, error.FieldErrors["a"][0]);
    }

    static void Main()
    {
        Constants();
        Verifying();
        using (var db = new SqliteConnection("Data Source=:memory:")) Recording(db);
        Checkout();
        Console.WriteLine("ok");
    }
}
