//! The requests that `check` sends, and what each must get.

use std::time::{SystemTime, UNIX_EPOCH};

use tillhook::testing::{Callback, SignedRequest};
use tillhook::{ErrorCode, Kind, Rejection, Reply, bridge};

use super::forgeries::{Forgeries, for_others, refusal};
use crate::Misuse;
use crate::account::Account;
use crate::values::Purchase;

pub enum Expect {
    /// Whatever the provider takes for a success, such as this reply.
    Taken(Reply),
    Refused,
    Rejected(Reply),
}

pub struct Probe {
    pub name: String,
    pub request: SignedRequest,
    pub expect: Expect,
    pub copies: usize,
    /// The probes after it vary this one, so they fail where it does.
    pub is_plain: bool,
    pub fix: &'static str,
}

pub fn all(account: &Account, purchase: &Purchase) -> Result<Vec<Probe>, Misuse> {
    let signer = account.signer()?;
    let reader = if bridge::flags_tests(&signer) {
        account.with_option("accept_test", true).signer()?
    } else {
        signer.clone()
    };
    let event = |request: &SignedRequest| bridge::verifier_of(&reader).verify(request);
    let taken = |name: &str, callback: &Callback, fix| -> Result<Probe, Misuse> {
        let request = signer.callback(callback)?;
        Ok(Probe {
            name: name.to_owned(),
            expect: Expect::Taken(event(&request)?.accept(None)?),
            request,
            copies: 1,
            is_plain: false,
            fix,
        })
    };
    let refused = |name: &str, request, fix| Probe {
        name: name.to_owned(),
        request,
        expect: Expect::Refused,
        copies: 1,
        is_plain: false,
        fix,
    };
    let has = |wanted: Kind| bridge::types(&signer).iter().any(|&(_, kind)| kind == wanted);

    let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    // New ids on each run, which fit 31 bits except where size is the point.
    let (now, micros) = (time.as_secs() as i64, time.as_micros() % 200_000_000);
    let base = purchase.callback()?;
    let numbered = |number: u128| base.clone().transaction_id((micros * 10 + number).to_string());
    let paid = numbered(1);
    // An order is good for one purchase, so further events for it must be ones that grant nothing.
    let harmless = [Kind::Pending, Kind::Failed].into_iter().find(|&kind| has(kind));
    let further =
        |callback: Callback| match harmless.filter(|_| purchase.merchant_reference.is_some()) {
            Some(kind) => callback.kind(kind),
            None => callback,
        };

    let mut probes = Vec::new();
    if has(Kind::Question) {
        let question = base.clone().kind(Kind::Question);
        let fix = "check the secret, handle the question user_validation, and pass a player that \
                   the game knows as --user-id";
        probes.push(Probe { is_plain: true, ..taken("a known user is accepted", &question, fix)? });
        let request = signer.callback(&question.user_id(format!("no-such-player-{micros}")))?;
        let expect = Expect::Rejected(event(&request)?.reject(Rejection::UnknownUser, None));
        let fix = "look the player up, or money is taken for goods that nobody can get";
        probes.push(Probe {
            name: "an unknown user is rejected".to_owned(),
            request,
            expect,
            copies: 1,
            is_plain: false,
            fix,
        });
    }
    let repeat =
        "record each transaction id under a unique index, and answer a repeat with a success";
    let forgeries = Forgeries::new(account, &numbered(2), &numbered(3), &numbered(4), now)?;
    let (purchase_fix, change_fix) = match account.secret {
        Some(_) => (
            "check the secret, and that the flags describe a purchase that the game expects",
            "compute the signature over the request as it arrived, and compare it",
        ),
        None => (
            "give the listener what `tillhook options` prints, and check that the flags describe a purchase that the game expects",
            "verify the signature itself, not only who is named as its signer",
        ),
    };
    probes.extend([
        Probe { is_plain: true, ..taken("a purchase is accepted", &paid, purchase_fix)? },
        taken("its retry is accepted", &paid, repeat)?,
        Probe { copies: 8, ..taken("several at once are accepted", &paid, repeat)? },
        refused(
            "a forged request is refused",
            forgeries.forged,
            "verify the signature before anything else",
        ),
        refused(
            "an unsigned request is refused",
            forgeries.unsigned,
            "treat a missing signature as a bad one",
        ),
    ]);
    // A fixed header covers no body, so the right listener takes this one.
    if !bridge::is_authentic(bridge::verifier_of(&signer), (&forgeries.changed).into()) {
        probes.push(refused("a changed request is refused", forgeries.changed, change_fix));
    }
    if account.secret.is_none() {
        for (option, code, request) in for_others(account, &signer, &numbered(7)) {
            probes.push(if code == ErrorCode::WrongApp {
                let fix =
                    "compare the app's id with yours: the store signs for every app with one key";
                refused("another app's request is refused", request, fix)
            } else {
                let fix =
                    "compare it with yours: the provider signs for all its customers with one key";
                refused(&format!("another {option} is refused"), request, fix)
            });
        }
        let old = signer.callback(&numbered(8).now(now - 86_400))?;
        if refusal(&signer, &old) == Some(ErrorCode::Stale) {
            probes.push(refused(
                "an expired request is refused",
                old,
                "compare its time with the clock",
            ));
        }
    }
    let future = "a_future_type";
    let unknown = taken(
        "an unknown type is taken",
        &numbered(5).r#type(future),
        "acknowledge types that you do not know, or they are sent again",
    );
    // A store's requests may have no field for a type.
    let has_type = |probe: &Probe| event(&probe.request).is_ok_and(|it| it.r#type() == future);
    if account.secret.is_some() || unknown.as_ref().is_ok_and(has_type) {
        probes.push(unknown?);
    }
    let non_ascii = taken(
        "non-ASCII text is taken",
        &further(numbered(6).merchant_reference("заказ/注文-é😀")),
        match purchase.merchant_reference {
            Some(_) => "hash the raw bytes, not JSON written again, and store text as UTF-8",
            None => {
                "if the listener looks its orders up, place one and pass --merchant-reference; \
                 else hash the raw bytes, not JSON written again, and store text as UTF-8"
            }
        },
    )?;
    // A store may have no field for that text, and then the probe would prove nothing.
    if account.secret.is_some() || event(&non_ascii.request)?.merchant_reference().is_some() {
        probes.push(non_ascii);
    }
    probes.push(taken(
        "large ids are taken",
        &further(base.clone().transaction_id(((1 << 53) + micros * 2 + 1).to_string())),
        "keep ids as strings: they pass 2^31, and a float rounds them",
    )?);
    if has(Kind::Refunded) {
        probes.push(taken(
            "a refund is taken",
            &paid.kind(Kind::Refunded),
            "take back what the purchase gave, and acknowledge",
        )?);
    }
    Ok(probes)
}
