use rust_decimal::Decimal;

/// One line of a purchase.
///
/// ```
/// # let event = tillhook::bridge::example_event();
/// let item: &tillhook::Item = &event.items()[0];
/// assert_eq!((item.sku.as_str(), item.quantity), ("gems", 100.into()));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Item {
    /// What was bought.
    pub sku: String,
    /// How many. Never negative on a paid event.
    pub quantity: Decimal,
    /// The provider's word for this sort of item, such as `virtual_good`.
    pub r#type: Option<String>,
    /// Whether this line is the content of a bundle that has a line too.
    pub in_bundle: Option<bool>,
    /// The line's own player, where it has one, as in a gift.
    pub user_id: Option<String>,
}

impl Item {
    pub(crate) fn new(sku: String, quantity: Decimal, r#type: Option<&str>) -> Self {
        Self { sku, quantity, r#type: r#type.map(str::to_owned), in_bundle: None, user_id: None }
    }
}

/// Something to hand over: see [`Event::goods`](crate::Event::goods).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Good {
    /// Who gets it, if the callback says.
    pub user_id: Option<String>,
    /// What it is.
    pub sku: String,
    /// How many.
    pub quantity: Decimal,
}

/// What the ledger remembers of a payment: see [`Event::purchase`](crate::Event::purchase).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Purchase {
    /// The id that its paid event had, which a reversal's need not be.
    pub transaction_id: String,
    /// The id that the game gave it.
    pub merchant_reference: Option<String>,
    /// The buyer.
    pub user_id: Option<String>,
    /// Its price.
    pub amount: Option<Decimal>,
    /// The price's currency.
    pub currency: Option<String>,
    /// What it was for.
    pub goods: Vec<Good>,
}

/// The subscription that an event belongs to.
///
/// ```
/// # let event = tillhook::bridge::example_event();
/// let plan = event.subscription().and_then(|subscription| subscription.plan_id.as_deref());
/// assert_eq!(plan, None); // a one-off purchase
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subscription {
    /// The provider's id of the subscription.
    pub id: Option<String>,
    /// The id of its plan.
    pub plan_id: Option<String>,
    /// When it is charged next, as the provider wrote it.
    pub next_charge_at: Option<String>,
    /// When it ends, as the provider wrote it.
    pub ends_at: Option<String>,
    /// The provider's word for its state.
    pub status: Option<String>,
}

impl Subscription {
    pub(crate) fn unless_empty(self) -> Option<Self> {
        (self != Self::default()).then_some(self)
    }
}

/// Why a payment failed or was reversed.
///
/// ```
/// # let event = tillhook::bridge::example_event();
/// let code = event.reason().and_then(|reason| reason.code.as_deref());
/// assert_eq!(code, None); // it went through
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reason {
    /// The provider's code.
    pub code: Option<String>,
    /// The provider's words.
    pub text: Option<String>,
}

impl Reason {
    pub(crate) fn new(code: Option<String>, text: Option<String>) -> Option<Self> {
        (code.is_some() || text.is_some()).then_some(Self { code, text })
    }
}
