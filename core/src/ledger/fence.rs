//! For hosts that see a handler's statements before the database does.

use super::sql::Database;

/// Whether `sql` would begin or end a transaction. Only its opening words count, so that nothing
/// harmless is refused: the ledger notices the rest afterwards.
pub fn ends_transaction(database: Database, sql: &str) -> bool {
    let mut words = after_comments(sql).split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let mut next = || words.find(|word| !word.is_empty()).unwrap_or("").to_ascii_uppercase();
    let [first, second, third, fourth] = [(); 4].map(|()| next());
    let has = |word: &str| [&second, &third, &fourth].iter().any(|it| *it == word);
    match first.as_str() {
        "COMMIT" | "END" | "ABORT" => true,
        // MariaDB's BEGIN NOT ATOMIC opens a block.
        "BEGIN" => second != "NOT",
        "START" => second == "TRANSACTION",
        "PREPARE" => second == "TRANSACTION" && database == Database::Postgresql,
        "ROLLBACK" => !has("TO"),
        // MySQL commits before each of the rest.
        _ if database != Database::Mysql => false,
        "CREATE" | "DROP" => !has("TEMPORARY") && second != "PREPARE",
        "ALTER" | "RENAME" | "TRUNCATE" | "LOCK" | "GRANT" | "REVOKE" | "OPTIMIZE" => true,
        _ => false,
    }
}

fn after_comments(mut sql: &str) -> &str {
    loop {
        sql = sql.trim_start();
        let end = match sql.as_bytes() {
            [b'-', b'-', ..] | [b'#', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => return sql,
        };
        sql = sql.split_once(end).map_or("", |(_, rest)| rest);
    }
}
