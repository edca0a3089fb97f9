using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;
using Tillhook;
using Tillhook.Testing;

/// What a ledger that remembers has to do on every adapter. tests/dotnet/nuget plays it too, so it needs no NUnit.
static class Story
{
    const string Player = "Zoë-玩家-💎";
    static readonly Signer Stripe = new Signer(Provider.Stripe, "s");

    internal static readonly Verifier Verifier = new Verifier(Provider.Stripe, "s", new VerifierOptions { Restore = true, Subscriptions = true });

    /// Paid, refunded, and the refund fails.
    internal static SignedRequest[] Order() =>
        new[] { "checkout.session.completed", "charge.refunded", "refund.failed" }.Select(type => Stripe.Callback(type: type, transactionId: "pi_0", userId: Player)).ToArray();

    /// The same for an invoice, whose refund comes under another id, and before the link between the two.
    static SignedRequest[] Period() => new[]
    {
        Signed(1, "invoice.paid", "'id':'in_1','amount_paid':250,'lines':{'data':[{'pricing':{'price_details':{'price':'gems'}},'quantity':100}]},"
            + "'parent':{'subscription_details':{'subscription':'sub_1','metadata':{'user_id':'" + Player + "'}}}"),
        Signed(3, "charge.refunded", "'id':'ch_1','payment_intent':'pi_1','amount_refunded':250,'refunded':true"),
        Signed(2, "invoice_payment.paid", "'invoice':'in_1','payment':{'payment_intent':'pi_1'}"),
        Signed(4, "refund.failed", "'id':'re_1','payment_intent':'pi_1','status':'failed'"),
    };

    static SignedRequest Signed(int time, string type, string members) =>
        Stripe.Sign(("{'id':'evt_" + time + "','type':'" + type + "','created':" + time + ",'data':{'object':{'currency':'eur'," + members + "}}}").Replace('\'', '"'));

    internal static void Play(Adapter adapter) => Play(new Ledger(adapter));

    internal static void Play(Ledger ledger)
    {
        ledger.CreateTable();
        var seen = new List<string>();
        foreach (var sent in Order().Concat(Period()))
        {
            var e = Verifier.Verify(sent.Body, sent.Headers);
            if (e.Purchase != null) throw new Exception("a purchase before the ledger");
            ledger.ProcessAsync<object>(e, (_, action, db) =>
            {
                seen.Add($"{action} {Describe(e.Purchase)}");
                return Task.FromResult<object>(null);
            }).GetAwaiter().GetResult();
        }
        string order = $"pi_0 order-1 {Player} 4.99 USD ", period = $"in_1  {Player} 2.50 EUR {Player} gems 100";
        var expected = new[] { "grant " + order, "revoke " + order, "restore " + order, "grant " + period, "notify ", "revoke " + period, "restore " + period };
        if (!seen.SequenceEqual(expected)) throw new Exception("the story went:\n" + string.Join("\n", seen));
    }

    static string Describe(Purchase it) => it == null ? "" : FormattableString.Invariant(
        $"{it.TransactionId} {it.MerchantReference} {it.UserId} {it.Amount:F2} {it.Currency} {string.Concat(it.Goods.Select(good => $"{good.UserId} {good.Sku} {good.Quantity}"))}");
}
