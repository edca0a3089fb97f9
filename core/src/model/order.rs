use rust_decimal::Decimal;

use super::error::{Error, ErrorCode};
use super::event::Event;
use super::verdict::Rejection;
use crate::formats::text::excerpt;

/// What the game's own records say about a purchase, for [`Event::check_order`].
///
/// ```
/// use tillhook::{Decimal, ErrorCode, Order};
///
/// # let event = tillhook::bridge::example_event();
/// let order = Order::new().merchant_reference("order-1").user_id("player-1");
/// event.check_order(order.price(Decimal::new(499, 2), "usd"))?;
///
/// let error = event.check_order(order.price(Decimal::new(4999, 2), "USD")).unwrap_err();
/// assert_eq!(error.code(), ErrorCode::OrderMismatch);
/// # Ok::<(), tillhook::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Order<'a> {
    pub(crate) amount: Option<Decimal>,
    pub(crate) currency: Option<&'a str>,
    pub(crate) user_id: Option<&'a str>,
    pub(crate) merchant_reference: Option<&'a str>,
}

impl<'a> Order<'a> {
    /// An order with nothing to compare yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The price that the game's server fixed: the amount by value, the currency in any case.
    pub fn price(self, amount: Decimal, currency: &'a str) -> Self {
        Self { amount: Some(amount), currency: Some(currency), ..self }
    }

    /// The player who ordered.
    pub fn user_id(self, user_id: &'a str) -> Self {
        Self { user_id: Some(user_id), ..self }
    }

    /// The id that the game gave the purchase.
    pub fn merchant_reference(self, reference: &'a str) -> Self {
        Self { merchant_reference: Some(reference), ..self }
    }
}

impl Event {
    /// Holds the event against `order`. What the event does not say is a mismatch.
    ///
    /// # Errors
    ///
    /// [`ErrorCode::OrderMismatch`], whose reply is the matching rejection; or a misuse where
    /// `order` has nothing to compare.
    pub fn check_order(&self, order: Order<'_>) -> Result<(), Error> {
        let Order { amount, currency, user_id, merchant_reference } = order;
        if amount.is_some() && currency.is_none() {
            return Err(Error::misuse(
                "an `amount` means nothing without its `currency`: pass both",
            ));
        }
        if currency.or(user_id).or(merchant_reference).is_none() {
            return Err(Error::misuse(
                "there is nothing to compare: pass `amount` and `currency`, `user_id` or \
                 `merchant_reference`",
            ));
        }
        let compare =
            |field, reason, found: Option<&str>, wanted, same: &dyn Fn(&str, &str) -> bool| {
                match wanted {
                    Some(wanted) if !found.is_some_and(|found| same(found, wanted)) => {
                        Err(self.mismatch(field, reason, found, wanted))
                    }
                    _ => Ok(()),
                }
            };
        let prices = [self.amount(), self.reading.untaxed_amount];
        if let Some(wanted) = amount.filter(|&wanted| !prices.contains(&Some(wanted))) {
            let (found, wanted) =
                (self.amount().map(|found| found.to_string()), wanted.to_string());
            return Err(self.mismatch("amount", Rejection::WrongAmount, found.as_deref(), &wanted));
        }
        let same_user = |one: &str, other: &str| self.dialect.same_user(one, other);
        let reference = self.merchant_reference();
        compare(
            "currency",
            Rejection::WrongAmount,
            self.currency(),
            currency,
            &str::eq_ignore_ascii_case,
        )?;
        compare("user_id", Rejection::UnknownUser, self.user_id(), user_id, &same_user)?;
        compare(
            "merchant_reference",
            Rejection::WrongOrder,
            reference,
            merchant_reference,
            &str::eq,
        )
    }

    fn mismatch(&self, field: &str, reason: Rejection, found: Option<&str>, wanted: &str) -> Error {
        let found = found.map_or_else(|| "not given".to_owned(), excerpt);
        let message =
            format!("`{field}` is {found} in the callback and {} in the order", excerpt(wanted));
        Error::new(ErrorCode::OrderMismatch, message).with_reply(self.reject(reason, None))
    }
}
