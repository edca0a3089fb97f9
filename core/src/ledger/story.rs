//! What the ledger remembers of one payment, and what follows from it. Users' tables hold stories as
//! JSON (format 2), so a field may be added but never changed.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value, json};

use crate::model::action::Action;
use crate::model::event::Event;
use crate::model::kind::Kind;
use crate::model::parts::{Good, Purchase};
use crate::model::reading::Turn;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Story {
    /// The id under which the story goes on. Nothing else is then kept here.
    pub(super) moved_to: Option<String>,
    is_paid: bool,
    is_held: bool,
    pub(super) purchase: Option<Purchase>,
    turns: Vec<Turn>,
}

/// A reversal from before the ledger remembered: any undoing of its kind is its own.
const UNKNOWN_CASE: &str = "?";

impl Story {
    pub(super) fn moved_to(id: String) -> Self {
        Self { moved_to: Some(id), ..Self::default() }
    }

    fn has_reversal(&self) -> bool {
        self.turns.iter().any(|turn| !turn.undoes)
    }

    /// Takes in what happened while the ledger did not remember. `roles` are the payment's keys from
    /// before this event, without the part that they share.
    pub(super) fn catch_up(&mut self, roles: &[&str]) {
        let has_kind =
            |kind: Kind| roles.iter().any(|role| role.split('/').nth(1) == Some(kind.as_str()));
        if self.has_reversal() {
            return;
        }
        if roles.contains(&"reversal") {
            let kinds =
                [Kind::Refunded, Kind::ChargedBack].into_iter().filter(|&kind| has_kind(kind));
            let reversal = |kind| Turn {
                kind,
                case: UNKNOWN_CASE.into(),
                undoes: false,
                id: String::new(),
                at: 0,
            };
            self.turns.extend(kinds.map(reversal));
            (self.is_paid, self.is_held) = (self.is_paid || has_kind(Kind::Paid), false);
        } else if roles.contains(&"first") && !self.is_paid {
            (self.is_paid, self.is_held) = (true, true);
        }
    }

    /// Of an adopted payment, only the id is known. That matters once its reversal can bear another.
    pub(super) fn name(&mut self, id: &str) {
        if self.is_paid && self.purchase.is_none() {
            self.purchase = Some(Purchase {
                transaction_id: id.to_owned(),
                merchant_reference: None,
                user_id: None,
                amount: None,
                currency: None,
                goods: Vec::new(),
            });
        }
    }

    pub(super) fn absorb(&mut self, other: Self) {
        self.is_paid |= other.is_paid;
        self.is_held |= other.is_held;
        self.purchase = self.purchase.take().or(other.purchase);
        other.turns.into_iter().for_each(|turn| self.add(turn));
    }

    fn add(&mut self, turn: Turn) {
        let same = |it: &&mut Turn| Turn { at: turn.at, ..(*it).clone() } == turn;
        match self.turns.iter_mut().find(same) {
            Some(known) => known.at = known.at.min(turn.at),
            None => self.turns.push(turn),
        }
    }

    /// Adds the event, and says what makes the player's goods agree with the whole story. `by_keys` is
    /// what the claims alone would have said.
    pub(super) fn tell(
        &mut self,
        event: &Event,
        by_keys: Action,
        is_alias_claimed: bool,
    ) -> Action {
        let is_first_word = event.kind() == Kind::Paid && !self.is_paid;
        // The keys know of a grant that the story does not, and no reversal explains them.
        let by_keys_alone =
            by_keys == Action::Revoke || (is_first_word && by_keys == Action::Notify);
        if !self.is_paid
            && ((by_keys_alone && !self.has_reversal()) || (is_first_word && is_alias_claimed))
        {
            (self.is_paid, self.is_held) = (true, true);
        }
        if event.kind() == Kind::Paid {
            self.is_paid = true;
            match (&mut self.purchase, purchase_of(event)) {
                (Some(known), Some(told)) if known.amount.is_none() && known.goods.is_empty() => {
                    *known = Purchase {
                        transaction_id: std::mem::take(&mut known.transaction_id),
                        ..told
                    };
                }
                (Some(known), _) if known.user_id.is_some() || self.is_held => {}
                (purchase, told) => *purchase = told,
            }
        }
        let plain = Turn {
            kind: event.kind(),
            case: String::new(),
            undoes: false,
            id: String::new(),
            at: 0,
        };
        if let Some(turn) =
            event.reading.turn.clone().or(event.kind().is_reversal().then_some(plain))
        {
            self.add(turn);
        }
        let is_due = self.is_paid && !self.is_reversed();
        match (std::mem::replace(&mut self.is_held, is_due), is_due) {
            (false, true) if is_first_word => Action::Grant,
            (false, true) => Action::Restore,
            (true, false) => Action::Revoke,
            _ => Action::Notify,
        }
    }

    /// Goes by the provider's times, so that the order of arrival does not matter.
    fn is_reversed(&self) -> bool {
        self.turns.iter().filter(|turn| !turn.undoes).any(|reversal| {
            let belongs = |it: &&Turn| {
                it.kind == reversal.kind
                    && (it.case == reversal.case || (it.undoes && reversal.case == UNKNOWN_CASE))
            };
            let mut moments = BTreeMap::<i64, i32>::new();
            for turn in self.turns.iter().filter(belongs) {
                *moments.entry(turn.at).or_default() += if turn.undoes { -1 } else { 1 };
            }
            // Within one moment there is no order, and each undoing cancels one reversal.
            moments.values().fold(false, |is_reversed, change| i32::from(is_reversed) + change > 0)
        })
    }

    /// In ASCII, so that no connection's character set can change it.
    pub(super) fn to_json(&self) -> String {
        let purchase = self.purchase.as_ref().map(|it| {
            let good = |it: &Good| json!({ "user_id": it.user_id, "sku": it.sku, "quantity": it.quantity.to_string() });
            json!({
                "transaction_id": it.transaction_id,
                "merchant_reference": it.merchant_reference,
                "user_id": it.user_id,
                "amount": it.amount.map(|amount| amount.to_string()),
                "currency": it.currency,
                "goods": Value::from_iter(it.goods.iter().map(good)),
            })
        });
        let turn = |it: &Turn| json!({ "kind": it.kind.as_str(), "case": it.case, "undoes": it.undoes, "id": it.id, "at": it.at });
        let story = match &self.moved_to {
            Some(id) => json!({ "moved_to": id }),
            None => {
                json!({ "paid": self.is_paid, "held": self.is_held, "purchase": purchase, "turns": Value::from_iter(self.turns.iter().map(turn)) })
            }
        };
        story.to_string().encode_utf16().fold(String::new(), |mut ascii, unit| {
            match u8::try_from(unit).ok().filter(u8::is_ascii) {
                Some(byte) => ascii.push(byte.into()),
                None => write!(ascii, "\\u{unit:04x}").expect("a string takes any text"),
            }
            ascii
        })
    }

    pub(super) fn from_json(json: &str) -> Option<Self> {
        let story = serde_json::from_str(json).ok().filter(Value::is_object)?;
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let list = |value: &Value| value.as_array().cloned().unwrap_or_default().into_iter();
        let good = |it: Value| {
            Some(Good {
                user_id: text(&it["user_id"]),
                sku: text(&it["sku"])?,
                quantity: it["quantity"].as_str()?.parse().ok()?,
            })
        };
        let turn = |it: Value| {
            Some(Turn {
                kind: it["kind"].as_str()?.parse().ok()?,
                case: text(&it["case"])?,
                undoes: it["undoes"].as_bool()?,
                id: text(&it["id"])?,
                at: it["at"].as_i64()?,
            })
        };
        let purchase = match &story["purchase"] {
            Value::Null => None,
            it => Some(Purchase {
                transaction_id: text(&it["transaction_id"])?,
                merchant_reference: text(&it["merchant_reference"]),
                user_id: text(&it["user_id"]),
                amount: it["amount"].as_str().and_then(|amount| amount.parse().ok()),
                currency: text(&it["currency"]),
                goods: list(&it["goods"]).map(good).collect::<Option<_>>()?,
            }),
        };
        Some(Self {
            moved_to: text(&story["moved_to"]),
            is_paid: story["paid"] == true,
            is_held: story["held"] == true,
            purchase,
            turns: list(&story["turns"]).map(turn).collect::<Option<_>>()?,
        })
    }
}

fn purchase_of(event: &Event) -> Option<Purchase> {
    Some(Purchase {
        transaction_id: event.transaction_id()?.to_owned(),
        merchant_reference: event.merchant_reference().map(str::to_owned),
        user_id: event.user_id().map(str::to_owned),
        amount: event.amount(),
        currency: event.currency().map(str::to_owned),
        goods: event.goods(),
    })
}
