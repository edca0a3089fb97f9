//! The ledger's rules, and what to tell a user whose call, handler or database breaks one.

use crate::model::error::Error;
use crate::model::words::words;

words! {
    /// Each host throws its own sort of error for each.
    pub enum Rule("rule") {
        MissingTable = "missing_table",
        TransactionLost = "transaction_lost",
        InDoubt = "in_doubt",
        AlreadyInTransaction = "already_in_transaction",
        NotInTransaction = "not_in_transaction",
        Taken = "taken",
        OwnStore = "own_store",
        UnclearClaim = "unclear_claim",
        BrokenAdapter = "broken_adapter",
        MayNotDelete = "may_not_delete",
        NeedsMemory = "needs_memory",
        BrokenStory = "broken_story",
        Misuse = "misuse",
        // Only a host can see a breach of the rest.
        ReturnedRefusal = "returned_refusal",
        LazyResult = "lazy_result",
        TransactionOver = "transaction_over",
        EndsTransaction = "ends_transaction",
        OtherConnection = "other_connection",
    }
}

impl Rule {
    pub fn advice(self) -> &'static str {
        match self {
            Self::MissingTable => {
                "one of tillhook's tables does not exist: call the ledger's `create_table` once, \
                 or put its `schema_sql` into a migration. Every game needs tillhook_ledger; \
                 `restore`, `subscriptions` and `journal` need tillhook_payments too, and \
                 `journal` tillhook_journal"
            }
            Self::TransactionLost => {
                "the transaction did not outlast the handler, which must not commit, roll back or \
                 swallow a database error"
            }
            Self::InDoubt => {
                "its claim is committed, and nobody knows whether the goods moved. Check this \
                 payment by hand, put the player's goods right, and then call the ledger's `settle`"
            }
            Self::AlreadyInTransaction => {
                "a listener or `process` runs a transaction of its own, and this connection has one \
                 open: commit or roll back first, take the route out of a transaction that your \
                 framework wraps it in, or call `record` inside yours"
            }
            Self::NotInTransaction => {
                "the ledger needs an open transaction, since under autocommit the claim would \
                 commit without the grant: begin one before `record`, and give `process` a \
                 connection that can begin one"
            }
            Self::Taken => {
                "this connection is inside another request's `process`: give each request its own, \
                 as from a pool"
            }
            Self::OwnStore => {
                "the ledger cannot run statements or a transaction on a store of your own: call \
                 `record` inside your own transaction, or write an adapter"
            }
            Self::UnclearClaim => "a claim must say true or false, or change 0 or 1 rows",
            Self::BrokenAdapter => {
                "an adapter's `transaction` must call its work, and its `execute` must give the \
                 rows of a statement that reads and else the number of changed rows"
            }
            Self::MayNotDelete => {
                "the database's user may not delete from tillhook_ledger, so each handler runs \
                 twice, the first time in vain, and no payment can be marked as in doubt: grant \
                 SELECT and DELETE on that table"
            }
            Self::NeedsMemory => {
                "under `restore`, `subscriptions` and `journal` the ledger remembers purchases, which a \
                 store that can only claim cannot do: give it a connection or an adapter"
            }
            Self::BrokenStory => {
                "this payment's row in tillhook_payments cannot be read: was it changed by hand, or \
                 cut short by its column's type?"
            }
            Self::Misuse => "the ledger was called in a way that cannot be right",
            Self::ReturnedRefusal => {
                "the handler returned a reply or an error, which refuses nothing: raise or throw \
                 the refusal"
            }
            Self::LazyResult => {
                "the handler returned before doing its work: finish it, or wait for it, inside the \
                 handler"
            }
            Self::TransactionOver => {
                "the ledger's transaction is over, so this statement was not sent: a handler must \
                 wait for all its work, and stop at a database error"
            }
            Self::EndsTransaction => {
                "this would end the ledger's transaction, so it was not sent: a handler must not \
                 begin, commit or roll back, nor change tables on MySQL. A savepoint is fine"
            }
            Self::OtherConnection => {
                "the handler writes through another connection than the ledger's, where a retry \
                 would write again: keep the ledger in the database that holds the goods"
            }
        }
    }
}
