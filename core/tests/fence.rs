//! Which of a handler's statements a host refuses to send.

use tillhook::Database;
use tillhook::bridge::ends_transaction;

#[test]
fn what_ends_a_transaction_anywhere() {
    let ending = [
        "commit",
        " /* done */ COMMIT;",
        "-- a\nEnd",
        "BEGIN IMMEDIATE",
        "start  transaction",
        "ROLLBACK",
        "rollback work",
        "BEGIN; SELECT 1",
    ];
    let harmless = [
        "",
        "/* COMMIT",
        "SELECT 'commit'",
        "commits",
        "ROLLBACK TO a",
        "rollback work to savepoint a",
        "SAVEPOINT a",
        "RELEASE a",
        "DO $$ BEGIN END $$",
        "BEGIN NOT ATOMIC END",
    ];
    for &database in Database::ALL {
        ending.iter().for_each(|sql| assert!(ends_transaction(database, sql), "{sql}"));
        harmless.iter().for_each(|sql| assert!(!ends_transaction(database, sql), "{sql}"));
    }
}

#[test]
fn mysql_commits_before_it_changes_a_table() {
    for sql in ["CREATE TABLE t (a INT)", "truncate t", "LOCK TABLES t WRITE", "DROP TABLE t"] {
        assert!(ends_transaction(Database::Mysql, sql), "{sql}");
        assert!(!ends_transaction(Database::Postgresql, sql), "{sql}");
    }
    assert!(!ends_transaction(Database::Mysql, "CREATE OR REPLACE TEMPORARY TABLE t (a INT)"));
}
