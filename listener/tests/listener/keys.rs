//! Key sets, through both listeners.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sqlx::SqlitePool;
use tillhook::bridge::KEY_FETCH_BYTES;
use tillhook::testing::{Callback, SignedRequest};
use tillhook::{Provider, Verifier};
use tillhook_listener::{Ledger, Listener, blocking};
use tokio::sync::Notify;

use crate::key_server::{Answer, KeyServer};
use crate::support::{fetching, keys_of, logged, sqlite, store, xsolla};

type Blocking = blocking::Listener<Arc<Mutex<rusqlite::Connection>>>;

fn keys() -> String {
    keys_of(Provider::AdMob)
}

fn verifier(server: &KeyServer) -> Verifier {
    fetching(Provider::AdMob, &server.url())
}

fn reward() -> SignedRequest {
    store(Provider::AdMob).callback(&Callback::new()).unwrap()
}

fn under_unknown_key(id: usize) -> SignedRequest {
    let mut sent = reward();
    sent.query = format!("{}key_id=77{id}", sent.query.split_once("key_id=").unwrap().0);
    sent
}

async fn listener(name: &str, verifier: Verifier) -> Listener<SqlitePool> {
    let pool = sqlite(name).await;
    Ledger::new(pool.clone()).create_table().await.unwrap();
    logged();
    Listener::new(verifier, pool).grant(async |_, _| Ok(()))
}

fn blocking(verifier: Verifier) -> Blocking {
    let db = Arc::new(Mutex::new(rusqlite::Connection::open_in_memory().unwrap()));
    blocking::Ledger::new(db.clone()).create_table().unwrap();
    logged();
    blocking::Listener::new(verifier, db).grant(|_, _| Ok(()))
}

/// The statuses that both listeners give to all of `requests` at once, and each one's fetches.
async fn at_once(name: &str, requests: Vec<SignedRequest>) -> [(Vec<u16>, usize); 2] {
    let servers = [(); 2].map(|()| KeyServer::new(Answer::Whole(200, keys())));
    let (listener, blocking) =
        (listener(name, verifier(&servers[0])).await, &blocking(verifier(&servers[1])));
    let tasks = requests.iter().cloned().map(|sent| {
        let listener = listener.clone();
        async move { listener.handle(&sent).await.status() }
    });
    let awaited = tokio::task::JoinSet::from_iter(tasks).join_all().await;
    let joined = std::thread::scope(|scope| {
        let threads = requests.iter().map(|it| scope.spawn(move || blocking.handle(it).status()));
        Vec::from_iter(threads).into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    [(awaited, servers[0].fetches()), (joined, servers[1].fetches())]
}

#[tokio::test]
async fn the_first_requests_share_one_fetch() {
    for seen in at_once("first_keys", (0..16).map(|_| reward()).collect()).await {
        assert_eq!(seen, (vec![200; 16], 1));
    }
}

#[tokio::test]
async fn a_flood_of_unknown_ids_causes_few_fetches() {
    for (statuses, fetches) in at_once("flood", (0..200).map(under_unknown_key).collect()).await {
        assert_eq!(statuses, [500; 200]);
        assert!((1..=5).contains(&fetches), "{fetches}");
    }
}

#[tokio::test]
async fn the_last_good_set_serves_through_an_outage() {
    let server = KeyServer::new(Answer::Whole(200, keys()));
    let (listener, blocking) =
        (listener("outage", verifier(&server)).await, blocking(verifier(&server)));
    let both =
        async |sent| [listener.handle(&sent).await.status(), blocking.handle(&sent).status()];
    assert_eq!((both(reward()).await, server.fetches()), ([200; 2], 2));
    for outage in [Answer::Whole(503, keys()), Answer::Whole(200, "<html>".into())] {
        server.answer(outage);
        let (mut log, mut tries) = (String::new(), 0..600);
        while log.matches("WARN admob keys were not renewed").count() < 2 {
            assert_eq!(both(under_unknown_key(tries.next().expect("no fetch"))).await, [500; 2]);
            tokio::time::sleep(Duration::from_millis(100)).await;
            log += &logged();
        }
        assert_eq!(both(reward()).await, [200; 2]);
    }
}

#[test]
fn a_slow_long_or_moved_answer_is_given_up() {
    let padded = |length: usize| keys() + &" ".repeat(length - keys().len());
    let cases = [
        (Answer::Silence, 500, "timeout"),
        (Answer::Endless(1), 500, "timeout"),
        (Answer::Endless(KEY_FETCH_BYTES), 500, "longer than"),
        (Answer::Whole(200, padded(KEY_FETCH_BYTES + 1)), 500, "longer than"),
        (Answer::Whole(200, padded(KEY_FETCH_BYTES)), 200, ""),
        (Answer::Whole(302, keys()), 500, "status 302"),
        (Answer::Whole(206, keys()), 500, "status 206"),
    ];
    for (answer, status, words) in cases {
        let server = KeyServer::new(answer);
        let (reply, log) = (blocking(verifier(&server)).handle(&reward()), logged());
        assert_eq!((reply.status(), server.fetches()), (status, 1), "{log}");
        assert!(log.contains(words) && log.is_empty() == words.is_empty(), "{log}");
    }
}

#[tokio::test]
async fn a_slow_fetch_leaves_the_runtime_free() {
    let server = KeyServer::new(Answer::Silence);
    let listener = listener("slow_keys", verifier(&server)).await;
    let request = tokio::spawn(async move { listener.handle(&reward()).await.status() });
    while server.fetches() == 0 {
        tokio::task::yield_now().await;
    }
    assert!(!request.is_finished());
    assert_eq!(request.await.unwrap(), 500);
    assert!(logged().contains("timeout"));
}

#[test]
fn an_https_server_must_prove_its_name() {
    let server = KeyServer::new(Answer::Untrusted);
    let verifier = fetching(Provider::AdMob, &server.url().replace("http:", "https:"));
    let (reply, log) = (blocking(verifier).handle(&reward()), logged());
    assert_eq!((reply.status(), server.fetches()), (500, 1), "{log}");
    assert!(log.contains("not renewed") && log.contains("UnknownIssuer"), "{log}");
}

#[tokio::test]
async fn a_function_replaces_the_fetch() {
    let server = KeyServer::new(Answer::Whole(200, keys()));
    let new = async || listener("keys_function", verifier(&server)).await;
    let (sent, blocks) = (reward(), || blocking(verifier(&server)));
    let expect = |status: u16, words: &str| {
        let log = logged();
        assert_eq!(status, if words.is_empty() { 200 } else { 500 }, "{log}");
        assert!(log.contains(words) && log.is_empty() == words.is_empty(), "{log}");
    };
    expect(new().await.keys(async || Ok(keys())).handle(&sent).await.status(), "");
    expect(new().await.keys(async || Err("no cache".into())).handle(&sent).await.status(), "cache");
    expect(new().await.keys(async || panic!("a bug")).handle(&sent).await.status(), "panicked");
    expect(new().await.keys(std::future::pending).handle(&sent).await.status(), "timeout");
    expect(blocks().keys(|| Ok(keys())).handle(&sent).status(), "");
    expect(blocks().keys(|| Err("no cache".into())).handle(&sent).status(), "cache");
    expect(blocks().keys(|| panic!("a bug")).handle(&sent).status(), "panicked");
    assert_eq!(server.fetches(), 0);
}

#[tokio::test]
async fn a_sender_who_hangs_up_does_not_waste_the_fetch() {
    let server = KeyServer::new(Answer::Silence);
    let (calls, go) = (Arc::new(AtomicUsize::new(0)), Arc::new(Notify::new()));
    let (counted, awaited) = (Arc::clone(&calls), Arc::clone(&go));
    let listener = listener("hang_up", verifier(&server)).await.keys(move || {
        counted.fetch_add(1, SeqCst);
        let go = Arc::clone(&awaited);
        async move {
            go.notified().await;
            Ok(keys())
        }
    });
    let copy = listener.clone();
    let first = tokio::spawn(async move { copy.handle(&reward()).await });
    while calls.load(SeqCst) == 0 {
        tokio::task::yield_now().await;
    }
    first.abort();
    assert!(first.await.unwrap_err().is_cancelled());
    go.notify_one();
    assert_eq!((listener.handle(&reward()).await.status(), calls.load(SeqCst)), (200, 1));
}

#[test]
fn a_fixed_set_is_never_renewed() {
    let options = store(Provider::AdMob).options();
    let fixed = tillhook::VerifierBuilder::new(Provider::AdMob).options(options).build().unwrap();
    let listener = blocking(fixed).keys(|| Err("it was called".into()));
    assert_eq!(listener.handle(&under_unknown_key(1)).status(), 500);
    assert!(!logged().contains("it was called"));
}

#[test]
fn a_function_for_a_provider_without_keys_is_logged() {
    let _ = blocking(xsolla().build().unwrap()).keys(|| Ok(keys()));
    assert!(logged().starts_with("ERROR"));
}
