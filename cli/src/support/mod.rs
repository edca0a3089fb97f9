//! Answers for support: one payment, a player's payments, and what is failing.

mod layout;

use clap::builder::NonEmptyStringValueParser;
use clap::{ArgGroup, Args};
use serde_json::{Value, json};
use tillhook::bridge::Call;

use crate::Misuse;
use crate::database::{DatabaseArguments, HELP, Journal};
use crate::output::{Report, Text, paint, tame};

/// Migrations make the journal's table whatever the option, so an empty one proves nothing.
const WHAT_IS_KEPT: &str = "A failed delivery is kept only if the listener sets `journal`.";

/// Tell one payment's story from the game's database. Exits with 1 if it is not there
#[derive(Args)]
#[command(after_help = HELP)]
pub struct Payment {
    /// Such as xsolla or stripe
    provider: String,
    /// The event's transaction_id
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    id: String,
    #[command(flatten)]
    database: DatabaseArguments,
}

/// List a player's or an order's payments, oldest first. Exits with 1 if there is none
#[derive(Args)]
#[command(after_help = HELP, group = ArgGroup::new("whose").required(true))]
pub struct Payments {
    /// The player's user_id
    #[arg(long, value_name = "ID", group = "whose", allow_hyphen_values = true, value_parser = NonEmptyStringValueParser::new())]
    user: Option<String>,
    /// The order's merchant_reference
    #[arg(long, value_name = "REF", group = "whose", allow_hyphen_values = true, value_parser = NonEmptyStringValueParser::new())]
    reference: Option<String>,
    #[command(flatten)]
    database: DatabaseArguments,
}

/// List what is still failing or in doubt. Exits with 0 for nothing, 1 for something, and 2 if it could not tell
#[derive(Args)]
#[command(after_help = HELP)]
pub struct Failing {
    #[command(flatten)]
    database: DatabaseArguments,
}

pub fn list(json: &Value) -> &[Value] {
    json.as_array().map_or(&[], Vec::as_slice)
}

fn report(journal: &Journal, good: bool, mut text: String, name: &str, found: Value) -> Report {
    if journal.lacks_table {
        text += "\nThis database has no journal, so it keeps no history and no failed delivery.";
    }
    let json = json!({ name: found, "has_journal": !journal.lacks_table });
    Report { good, text: Text::Styled(text), json }
}

impl Payment {
    pub fn run(self) -> Result<Report, Misuse> {
        let (provider, id) = (self.provider.parse()?, self.id.trim());
        let mut journal = self.database.open()?;
        let payment = journal.ask(Call::Payment(provider, id.into()))?;
        let text = match payment {
            Value::Null => format!(
                "{} {provider} {}\nCheck the id and --namespace. {WHAT_IS_KEPT}",
                paint(false, "not found"),
                tame(id)
            ),
            _ => layout::story(&payment),
        };
        Ok(report(&journal, !payment.is_null(), text, "payment", payment))
    }
}

impl Payments {
    pub fn run(self) -> Result<Report, Misuse> {
        let call = match self.user {
            Some(user) => Call::PaymentsOfUser(user),
            None => Call::PaymentsOfReference(self.reference.unwrap_or_default()),
        };
        let mut journal = self.database.open()?;
        let payments = journal.ask(call)?;
        let text = match list(&payments) {
            [] => "No payments. The search finds only those that came while the listener's option \
                   `journal` was on."
                .into(),
            payments => layout::payments(payments),
        };
        Ok(report(&journal, !list(&payments).is_empty(), text, "payments", payments))
    }
}

impl Failing {
    pub fn run(self) -> Result<Report, Misuse> {
        let mut journal = self.database.open()?;
        let failing = journal.ask(Call::Failing)?;
        let text = match list(&failing) {
            [] if journal.lacks_table => "Nothing is in doubt.".into(),
            [] => format!("Nothing is failing. {WHAT_IS_KEPT}"),
            failing => layout::failing(failing),
        };
        Ok(report(&journal, list(&failing).is_empty(), text, "failing", failing))
    }
}
