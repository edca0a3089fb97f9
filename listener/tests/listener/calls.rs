//! The async ledger in sqlx's own idiom, on each database.

macro_rules! on {
    ($database:ident) => {
        mod $database {
            use std::future::poll_fn;
            use std::pin::pin;
            use std::task::Poll;

            use sqlx::{Connection, Executor};
            use tillhook::{Action, Provider};
            use tillhook_listener::{Error, Ledger};

            use crate::support::{purchase, rule, $database};

            const GRANT: &str = "INSERT INTO goods VALUES (100)";

            macro_rules! shop {
                ($name:literal) => {{
                    let pool = $database($name).await;
                    pool.execute("CREATE TABLE goods (gems INTEGER)").await.unwrap();
                    let ledger = Ledger::new(pool.clone());
                    ledger.create_table().await.unwrap();
                    let reader = pool.clone();
                    let grants =
                        async move || reader.fetch_all("SELECT * FROM goods").await.unwrap().len();
                    (pool, ledger, grants)
                }};
            }

            #[tokio::test]
            async fn a_future_dropped_at_any_point_leaves_all_or_nothing() {
                let (pool, ledger, grants) = shop!("dropped");
                for wakes in 0.. {
                    let process = async || {
                        let event = purchase(&(wakes + 1).to_string());
                        ledger
                            .process(&event, async |_, _, db| {
                                sqlx::query(GRANT).execute(db).await?;
                                // One point at least has the goods written and not committed.
                                tokio::task::yield_now().await;
                                Ok(())
                            })
                            .await
                    };
                    let has_ended = {
                        let (mut process, mut left) = (pin!(process()), wakes);
                        poll_fn(|context| match process.as_mut().poll(context) {
                            Poll::Pending if left > 0 => {
                                left -= 1;
                                Poll::Pending
                            }
                            last => Poll::Ready(last.is_ready()),
                        })
                        .await
                    };
                    // The pool's next user must be in autocommit, where ROLLBACK undoes nothing.
                    let mut next = pool.acquire().await.unwrap();
                    next.execute(GRANT).await.unwrap();
                    let _ = next.execute("ROLLBACK").await;
                    drop(next);
                    assert_eq!(process().await.unwrap().status(), 204);
                    assert_eq!(grants().await, 2 * (wakes + 1), "after {wakes} wakes");
                    if has_ended {
                        break;
                    }
                }
            }

            #[tokio::test]
            async fn a_panic_commits_nothing() {
                let ((_, ledger, grants), event) = (shop!("panic"), purchase("1"));
                for (panics, expected) in [(true, 0), (false, 1)] {
                    let reply = ledger.process(&event, async |_, _, db| {
                        sqlx::query(GRANT).execute(db).await?;
                        assert!(!panics, "a bug");
                        Ok(())
                    });
                    assert_eq!(matches!(reply.await, Err(Error::Failed(_))), panics);
                    assert_eq!(grants().await, expected);
                }
            }

            #[tokio::test]
            async fn a_nested_transaction_is_a_savepoint_that_must_end() {
                let ((_, ledger, grants), event) = (shop!("nested"), purchase("1"));
                for (ends, expected) in [(false, 0), (true, 1)] {
                    let reply = ledger.process(&event, async |_, _, db| {
                        db.begin().await?.execute(GRANT).await?;
                        let mut kept = db.begin().await?;
                        kept.execute(GRANT).await?;
                        match ends {
                            true => kept.commit().await?,
                            false => std::mem::forget(kept),
                        }
                        Ok(())
                    });
                    assert_eq!((reply.await.is_ok(), grants().await), (ends, expected));
                }
            }

            #[tokio::test]
            async fn record_needs_a_transaction() {
                let ((pool, ledger, _), event) = (shop!("record"), purchase("1"));
                let mut db = pool.acquire().await.unwrap();
                assert_eq!(rule(ledger.record(&event, &mut db).await), "not_in_transaction");
                for expected in [Action::Grant, Action::Duplicate] {
                    let mut tx = db.begin().await.unwrap();
                    assert_eq!(ledger.record(&event, &mut tx).await.unwrap(), expected);
                    ledger.check(&event, &mut tx).await.unwrap();
                    tx.commit().await.unwrap();
                }
            }

            #[tokio::test]
            async fn every_call_can_be_spawned() {
                let ledger = Ledger::new($database("spawned").await);
                let event = purchase("1");
                let task = tokio::spawn(async move {
                    let early = ledger.process(&event, async |_, _, _| Ok(())).await;
                    assert_eq!(rule(early), "missing_table");
                    ledger.create_table().await.unwrap();
                    assert_eq!(ledger.adopt(Provider::Xsolla, &["2", "2"]).await.unwrap(), 1);
                    let commits = ledger.process(&event, async |_, _, db| {
                        db.execute("COMMIT").await?;
                        Ok(())
                    });
                    assert_eq!(rule(commits.await), "in_doubt");
                    assert!(ledger.settle(Provider::Xsolla, "1").await.unwrap());
                    assert!(!ledger.settle(Provider::Xsolla, "1").await.unwrap());
                });
                task.await.unwrap();
            }
        }
    };
}

on!(postgres);
on!(mysql);
on!(sqlite);
