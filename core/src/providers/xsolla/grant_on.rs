use crate::model::error::Error;
use crate::model::words::words;
use crate::providers::options::{Setting, Shape};

pub(super) const GRANT_ON: Setting = Setting {
    name: "grant_on",
    argument: "type",
    shape: Shape::Choice(&[GrantOn::OrderPaid.as_str(), GrantOn::Payment.as_str()]),
    doc: "Which of Xsolla's two webhooks grants. Required for Xsolla.",
};

words! {
    /// Which of Xsolla's webhooks grants. One purchase can bring both, and a `payment` does not
    /// say whether an order will follow.
    ///
    /// ```
    /// assert_eq!("order_paid".parse(), Ok(tillhook::GrantOn::OrderPaid));
    /// ```
    pub enum GrantOn("`grant_on`") {
        /// Every purchase goes through Xsolla's Store.
        OrderPaid = "order_paid",
        /// Pay Station with a merchant token, alone or beside a Store account made after
        /// 2025-01-22.
        Payment = "payment",
    }
}
