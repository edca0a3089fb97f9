//! The ledger's operations as MongoDB's commands. A key is a document's `_id`.

use serde_json::json;

use super::statement::{Operation, Statement};

const LEDGER: &str = "tillhook_ledger";

/// An adapter runs `sql` as a command in the transaction's session, and throws on `writeErrors`, or if
/// the session has left that transaction. Rows are the first field of each document in the cursor. The
/// count is the number `upserted` by an `update`, and else `n`.
pub(crate) fn command(operation: Operation) -> Statement {
    let (reads, command) = match operation {
        // An insert's duplicate key would abort the transaction.
        Operation::Claim(key) => {
            let stamp =
                json!([{ "$set": { "claimed_at": { "$ifNull": ["$claimed_at", "$$NOW"] } } }]);
            let updates = json!([{ "q": { "_id": key }, "u": stamp, "upsert": true }]);
            (false, format!(r#"{{"update":"{LEDGER}","updates":{updates}}}"#))
        }
        Operation::Remove(key) | Operation::RemoveSealed(key) => {
            let deletes = json!([{ "q": { "_id": key }, "limit": 1 }]);
            (false, format!(r#"{{"delete":"{LEDGER}","deletes":{deletes}}}"#))
        }
        Operation::Find(key) | Operation::FindSealed(key, _) => (true, find(&key)),
        Operation::Text(command, reads) => (reads, command.to_owned()),
        // The first claim makes the collection, and there are no savepoints. What is left of the
        // others is to show that the transaction is well.
        _ => (true, find("")),
    };
    Statement { sql: command, parameters: Vec::new(), reads }
}

/// The command's name has to come first, which a map would not keep.
fn find(key: &str) -> String {
    format!(r#"{{"find":"{LEDGER}","filter":{},"projection":{{"_id":1}}}}"#, json!({ "_id": key }))
}
