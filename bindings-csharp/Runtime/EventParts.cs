using System.Collections.Generic;

namespace Tillhook
{
    /// <summary>One line of a purchase.</summary>
    public sealed class Item
    {
        private readonly Native.Item item;

        internal Item(Native.Item item) { this.item = item; }

        /// <summary>What was bought.</summary>
        public string Sku => item.Sku;

        /// <summary>How many.</summary>
        public decimal Quantity => Json.Decimal(item.Quantity);

        /// <summary>The provider's word for this sort of item.</summary>
        public string Type => item.ItemType;

        /// <summary>Whether this line is the content of a bundle that has a line too.</summary>
        public bool? InBundle => item.InBundle;

        /// <summary>The player whom this line is for, where the provider names one.</summary>
        public string UserId => item.UserId;
    }

    /// <summary>Something to hand over to a player.</summary>
    public sealed class Good
    {
        private readonly Native.Good good;

        private Good(Native.Good good) { this.good = good; }

        /// <summary>Who gets it, if the callback says. For a gift that is not the buyer.</summary>
        public string UserId => good.UserId;

        /// <summary>What it is.</summary>
        public string Sku => good.Sku;

        /// <summary>How many.</summary>
        public decimal Quantity => Json.Decimal(good.Quantity);

        internal static IReadOnlyList<Good> ListOf(List<Native.Good> goods) => goods.ConvertAll(it => new Good(it)).AsReadOnly();
    }

    /// <summary>A payment as the ledger remembers it.</summary>
    public sealed class Purchase
    {
        private readonly Native.Purchase purchase;

        internal Purchase(Native.Purchase purchase) { this.purchase = purchase; }

        /// <summary>The id under which it was paid. A reversal may come under another.</summary>
        public string TransactionId => purchase.TransactionId;

        /// <summary>The id that the game gave the purchase.</summary>
        public string MerchantReference => purchase.MerchantReference;

        /// <summary>The buyer.</summary>
        public string UserId => purchase.UserId;

        /// <summary>The exact price in real money.</summary>
        public decimal? Amount => purchase.Amount == null ? (decimal?)null : Json.Decimal(purchase.Amount);

        /// <summary>The price's currency, in upper case.</summary>
        public string Currency => purchase.Currency;

        /// <summary>The goods of the payment's own event.</summary>
        public IReadOnlyList<Good> Goods => Good.ListOf(purchase.Goods);
    }

    /// <summary>The subscription that an event belongs to.</summary>
    public sealed class Subscription
    {
        private readonly Native.Subscription subscription;

        internal Subscription(Native.Subscription subscription) { this.subscription = subscription; }

        /// <summary>The provider's id of the subscription.</summary>
        public string Id => subscription.Id;

        /// <summary>The id of its plan.</summary>
        public string PlanId => subscription.PlanId;

        /// <summary>When it is charged next, as the provider wrote it.</summary>
        public string NextChargeAt => subscription.NextChargeAt;

        /// <summary>When it ends, as the provider wrote it.</summary>
        public string EndsAt => subscription.EndsAt;

        /// <summary>The provider's word for its state.</summary>
        public string Status => subscription.Status;
    }

    /// <summary>Why a payment failed or was reversed.</summary>
    public sealed class Reason
    {
        private readonly Native.Reason reason;

        internal Reason(Native.Reason reason) { this.reason = reason; }

        /// <summary>The provider's code.</summary>
        public string Code => reason.Code;

        /// <summary>The provider's words.</summary>
        public string Text => reason.Text;
    }
}
