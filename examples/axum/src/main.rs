//! An Xsolla Store listener on axum, sqlx and SQLite: `XSOLLA_SECRET=... cargo run`

use std::env::var;
use std::net::SocketAddr;

use axum::Router;
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection, SqlitePool};
use tillhook::{Event, GrantOn, Provider, Rejection, Verifier};
use tillhook_listener::{BoxError, Ledger, Listener, Refusal};

const TABLES: &str = "
    CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY);
    CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC);
    INSERT OR IGNORE INTO players VALUES ('player-1');
";

async fn grant(event: &Event, db: &mut SqliteConnection) -> Result<(), BoxError> {
    if event.goods().is_empty() {
        return Err("this purchase lists no goods".into());
    }
    for good in event.goods() {
        sqlx::query("INSERT INTO goods VALUES (?, ?, ?, ?)")
            .bind(event.transaction_id())
            .bind(good.user_id)
            .bind(good.sku)
            .bind(good.quantity.to_string())
            .execute(&mut *db)
            .await?;
    }
    Ok(())
}

async fn revoke(event: &Event, db: &mut SqliteConnection) -> Result<(), BoxError> {
    let delete = sqlx::query("DELETE FROM goods WHERE payment = ?").bind(event.transaction_id());
    delete.execute(db).await?;
    Ok(())
}

async fn user_validation(event: &Event, db: &mut SqliteConnection) -> Result<bool, BoxError> {
    let player = sqlx::query("SELECT 1 FROM players WHERE id = ?").bind(event.user_id());
    player.fetch_optional(db).await?.ok_or(Refusal::reject(Rejection::UnknownUser))?;
    Ok(true)
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    env_logger::init_from_env(env_logger::Env::new().default_filter_or("warn"));
    let file = var("DATABASE").unwrap_or("shop.sqlite3".into());
    let options = SqliteConnectOptions::new().filename(file).create_if_missing(true);
    let pool = SqlitePool::connect_with(options).await?;
    sqlx::raw_sql(TABLES).execute(&pool).await?;
    Ledger::new(pool.clone()).create_table().await?;

    let secret = var("XSOLLA_SECRET").map_err(|_| "set XSOLLA_SECRET")?;
    let verifier = Verifier::builder(Provider::Xsolla, secret).grant_on(GrantOn::OrderPaid);
    let listener = Listener::new(verifier.build()?, pool)
        .grant(grant)
        .revoke(revoke)
        .question("user_validation", user_validation);
    let app = Router::new().route_service("/xsolla", listener);

    let port = var("PORT").map_or(Ok(8000), |port| port.parse())?;
    let socket = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("listening on http://{}", socket.local_addr()?);
    Ok(axum::serve(socket, app.into_make_service_with_connect_info::<SocketAddr>()).await?)
}
