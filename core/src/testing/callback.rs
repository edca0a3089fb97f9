use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use rust_decimal::Decimal;

use crate::model::kind::Kind;

/// The few values that a test cares about, for [`Signer::callback`](super::Signer::callback).
///
/// By default `player-1` pays 4.99 USD for 100 `gems`, as `order-1`, under a new transaction id.
/// A value for which the provider's payload has no place is left out.
///
/// ```
/// use tillhook::{Decimal, Kind, testing::Callback};
///
/// let purchase = Callback::new().user_id("p-7").amount(Decimal::new(1999, 2)).item("sword", 1);
/// let its_refund = purchase.clone().kind(Kind::Refunded);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Callback {
    pub(super) kind: Option<Kind>,
    pub(super) r#type: Option<String>,
    pub(super) transaction_id: String,
    pub(super) merchant_reference: String,
    pub(super) user_id: String,
    pub(super) amount: Decimal,
    pub(super) currency: String,
    pub(super) items: Vec<(String, Decimal)>,
    pub(super) is_test: bool,
    pub(super) now: Option<i64>,
}

/// Counts up from the time of first use, so that ids differ between test runs too.
fn new_transaction_id() -> String {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        AtomicU64::new(now.as_micros() as u64)
    });
    NEXT.fetch_add(1, Ordering::Relaxed).to_string()
}

impl Default for Callback {
    fn default() -> Self {
        Self {
            kind: None,
            r#type: None,
            transaction_id: new_transaction_id(),
            merchant_reference: "order-1".to_owned(),
            user_id: "player-1".to_owned(),
            amount: Decimal::new(499, 2),
            currency: "USD".to_owned(),
            items: Vec::new(),
            is_test: false,
            now: None,
        }
    }
}

impl Callback {
    /// A paid purchase with the defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// What happened. The provider's usual type for it is chosen.
    pub fn kind(self, kind: Kind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// The provider's own word for it, which may be one that tillhook does not know.
    pub fn r#type(self, r#type: impl Into<String>) -> Self {
        Self { r#type: Some(r#type.into()), ..self }
    }

    /// The provider's id of the payment.
    pub fn transaction_id(self, id: impl Into<String>) -> Self {
        Self { transaction_id: id.into(), ..self }
    }

    /// The id that the game gave the purchase.
    pub fn merchant_reference(self, reference: impl Into<String>) -> Self {
        Self { merchant_reference: reference.into(), ..self }
    }

    /// The player.
    pub fn user_id(self, id: impl Into<String>) -> Self {
        Self { user_id: id.into(), ..self }
    }

    /// The price.
    pub fn amount(self, amount: Decimal) -> Self {
        Self { amount, ..self }
    }

    /// The price's currency.
    pub fn currency(self, code: impl Into<String>) -> Self {
        Self { currency: code.into(), ..self }
    }

    /// Adds a line. The first replaces the default one.
    pub fn item(mut self, sku: impl Into<String>, quantity: impl Into<Decimal>) -> Self {
        self.items.push((sku.into(), quantity.into()));
        self
    }

    /// Flags it as sandbox.
    pub fn is_test(self, is_test: bool) -> Self {
        Self { is_test, ..self }
    }

    /// The time of sending in Unix seconds, in place of the system's clock.
    pub fn now(self, unix_seconds: i64) -> Self {
        Self { now: Some(unix_seconds), ..self }
    }
}
