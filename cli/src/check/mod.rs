mod forgeries;
mod probes;
mod signature;

use clap::Args;
use serde_json::json;
use tillhook::bridge::{self, NextStep};
use tillhook::testing::Signer;

use self::probes::{Expect, Probe};
use crate::Misuse;
use crate::account::AccountArguments;
use crate::http::{Client, Destination, Response};
use crate::output::{Report, Text, paint, tame};
use crate::send::note_on_goods;
use crate::values::Purchase;

/// Test a listener from outside. It sends purchases, which the listener will grant
#[derive(Args)]
#[command(
    after_help = "Describe a purchase that the listener accepts. Where the game makes the order, place one \
first and name it.

Examples:
  tillhook check xsolla http://127.0.0.1:8000/xsolla --user-id player-1
  tillhook check playerio http://127.0.0.1:8000/playerio --merchant-reference order-7 --amount 4.99"
)]
pub struct Check {
    #[command(flatten)]
    account: AccountArguments,
    #[command(flatten)]
    destination: Destination,
    /// Allow a URL that is not on this machine
    #[arg(long)]
    allow_remote: bool,
    #[command(flatten)]
    purchase: Purchase,
}

struct Fault {
    cause: String,
    fix: String,
}

impl Check {
    pub fn run(self) -> Result<Report, Misuse> {
        let (account, client) = (self.account.load()?, self.destination.client()?);
        if !client.url.is_loopback() && !self.allow_remote {
            return Err(Misuse(format!(
                "{} is not a loopback address, and `check` sends purchases that the listener will \
                 grant: pass --allow-remote if that is meant",
                client.url.host()
            )));
        }
        let signer = account.signer()?;
        let (mut text, mut rows, mut failed) = (String::new(), Vec::new(), 0);
        let probes = probes::all(&account, &self.purchase)?;
        let mut failed_plain = None;
        for probe in &probes {
            let responses = deliver(&client, probe);
            let mut judged: Vec<_> =
                responses.iter().map(|it| (it, judge(&signer, probe, it))).collect();
            let (response, mut fault) =
                judged.swap_remove(judged.iter().position(|(_, it)| it.is_some()).unwrap_or(0));
            let reply = response.as_ref().map_or_else(|_| "no reply".to_owned(), |it| it.brief(44));
            let mark = paint(fault.is_none(), if fault.is_none() { "pass" } else { "FAIL" });
            text += &format!("{mark}  {:<34}{reply}\n", probe.name);
            let status = response.as_ref().ok().map(|it| it.status);
            if probe.is_plain {
                failed_plain = fault.is_some().then_some((&probe.name, status));
            }
            // The probe's own advice would send the reader after a fault that may not be there.
            let inherited = failed_plain.filter(|&(_, its)| {
                its == status && !probe.is_plain && !matches!(probe.expect, Expect::Refused)
            });
            match (&mut fault, inherited) {
                (Some(Fault { fix, .. }), Some((name, _))) => {
                    *fix = format!("first mend \"{name}\"");
                    text += &format!("      fix:   {fix}\n");
                }
                (Some(Fault { cause, fix }), None) => {
                    text += &format!("      cause: {}\n      fix:   {fix}\n", tame(cause));
                }
                (None, _) => {}
            }
            failed += usize::from(fault.is_some());
            rows.push(json!({
                "name": probe.name,
                "passed": fault.is_none(),
                "status": status,
                "cause": fault.as_ref().map(|it| &it.cause),
                "fix": fault.as_ref().map(|it| &it.fix),
            }));
            // Nothing is listening, and each further probe would only wait as long.
            if rows.len() == 1 && response.is_err() {
                break;
            }
        }
        let reader = bridge::verifier_of(&signer);
        let mut events = probes.iter().filter_map(|probe| reader.verify(&probe.request).ok());
        if let Some(note) = events.find_map(|event| note_on_goods(&event)) {
            text += &format!("note  {note}\n");
        }
        text += &format!("\n{} of {} checks passed", rows.len() - failed, probes.len());
        let json = json!({ "passed": failed == 0, "checks": rows });
        Ok(Report { good: failed == 0, text: Text::Styled(text), json })
    }
}

fn deliver(client: &Client, probe: &Probe) -> Vec<Result<Response, String>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..probe.copies).map(|_| scope.spawn(|| client.send(&probe.request))).collect();
        threads.into_iter().map(|thread| thread.join().expect("sending does not panic")).collect()
    })
}

fn judge(signer: &Signer, probe: &Probe, response: &Result<Response, String>) -> Option<Fault> {
    let fault =
        |cause: &str, fix: &str| Some(Fault { cause: cause.to_owned(), fix: fix.to_owned() });
    let response = match response {
        Ok(response) => response,
        Err(why) => {
            return fault(
                why,
                "start the listener, check the URL, and have it answer every request",
            );
        }
    };
    let next = bridge::next_step(signer, response.status, &response.body);
    match (&probe.expect, response.status) {
        (_, 300..=399) => fault(
            "it redirects, which a provider may not follow",
            "use the final URL: mind https and a last slash",
        ),
        (_, 404 | 405) => fault(
            "no listener takes this method at this path",
            &format!("route {} to it", probe.request.method),
        ),
        (Expect::Taken(_), _) if next == NextStep::Done => None,
        (Expect::Taken(success), 200..300) => {
            let wanted = Response { status: success.status(), body: success.body().into() };
            fault(
                "the reply is in the wrong dialect: the provider would not take it for a success",
                &format!("answer {}", wanted.brief(44)),
            )
        }
        (Expect::Taken(_), 500..) => fault(
            "the listener failed, or asks for a retry",
            &format!("read its log; {}", probe.fix),
        ),
        // Laravel's CSRF check answers 419.
        (Expect::Taken(_), 401 | 403 | 419) if response.is_web_page() => fault(
            "a web page refused it, perhaps before it reached the listener",
            "exempt the route from the framework's CSRF check and login",
        ),
        (Expect::Taken(_), _) => fault("the listener refused it", probe.fix),
        // A 2xx in the wrong dialect still means that the listener took the request.
        (Expect::Refused | Expect::Rejected(_), 200..300) => {
            fault("the listener accepted it", probe.fix)
        }
        (Expect::Rejected(wanted), status)
            if status != wanted.status()
                || code(&response.body) != code(wanted.body().as_bytes()) =>
        {
            fault(
                "the rejection is in the wrong dialect",
                &format!("answer {} {}", wanted.status(), wanted.body()),
            )
        }
        _ => None,
    }
}

fn code(body: &[u8]) -> Option<serde_json::Value> {
    serde_json::from_slice::<serde_json::Value>(body).ok()?.pointer("/error/code").cloned()
}
