//! Plays awkward handlers through the state machine, fails each step in turn in each way, and holds
//! every ending to the promise: once acknowledged, the goods moved once.

mod database;
mod server;

use std::collections::BTreeSet;
use std::sync::Arc;

use database::Data;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use server::{Fault, Habit, Server};
use tillhook::bridge::{self, Failure};
use tillhook::testing::{Callback, Signer};
use tillhook::{Database, Event, Kind, Provider};

const FAULTS: [Fault; 5] = [
    Fault::Error(Failure::Other),
    Fault::Error(Failure::Transient),
    Fault::CutBefore,
    Fault::CutAfter,
    Fault::Crash,
];

type Breach = (&'static str, Scene, Option<(usize, Fault)>);
type Process = fn(&mut Server<'_>) -> u16;

#[derive(Clone, Debug)]
struct Scene {
    database: Database,
    autocommits: bool,
    has_rival: bool,
    /// The awkward handler gets the last of them.
    story: Vec<Kind>,
    habits: Vec<Habit>,
}

/// Every handler that does one awkward thing at most before its write, one after it, and one to end.
fn handlers() -> Vec<Vec<Habit>> {
    use Failure::{Other, Transient};
    use Habit::{Commit, Reject, Retry, Rollback, Swallow, Throw, Write};

    let or_none = |habits: [Habit; 4]| habits.map(Some).into_iter().chain([None]);
    let awkward = || or_none([Commit, Rollback, Swallow(Other), Swallow(Transient)]);
    let mut all = Vec::new();
    for end in or_none([Throw(Other), Throw(Transient), Retry, Reject]) {
        for (before, after) in
            awkward().flat_map(|before| awkward().map(move |after| (before, after)))
        {
            all.push([before, Some(Write), after, end].into_iter().flatten().collect());
            all.extend(end.map(|end| [before, after, Some(end)].into_iter().flatten().collect()));
        }
    }
    all
}

/// Each handler on each sort of connection. The rest of a scene is drawn from a fixed seed.
fn scenes() -> Vec<Scene> {
    let (paid, refunded) = (Kind::Paid, Kind::Refunded);
    let stories = vec![vec![paid], vec![paid, refunded], vec![refunded, paid]];
    let rest = (any::<bool>(), prop::sample::select(stories));
    let (mut seeded, mut scenes) = (TestRunner::deterministic(), Vec::new());
    for habits in handlers() {
        for (&database, autocommits) in
            Database::ALL.iter().flat_map(|it| [(it, false), (it, true)])
        {
            let (has_rival, story) = rest.new_tree(&mut seeded).unwrap().current();
            scenes.push(Scene { database, autocommits, has_rival, story, habits: habits.clone() });
        }
    }
    scenes
}

fn event(kind: Kind) -> Arc<Event> {
    let signer = Signer::new(Provider::Xsolla, "secret").unwrap();
    let sent = signer.callback(&Callback::new().kind(kind).transaction_id("7")).unwrap();
    Arc::new(bridge::verifier_of(&signer).verify(&sent).unwrap())
}

/// Gives the number of steps that the awkward delivery took, or how the promise was broken.
fn play(
    scene: &Scene,
    events: &[Arc<Event>],
    fault: Option<(usize, Fault)>,
    process: Process,
) -> Result<usize, &'static str> {
    let mut data = Data::default();
    let plainly =
        |data: &mut Data, event| process(&mut Server::new(scene.database, data, false, event));
    let (last, earlier) = events.split_last().unwrap();
    earlier.iter().for_each(|event| assert_eq!(plainly(&mut data, event), 204));
    let (before, due) = (data.clone(), i32::from(!scene.story.contains(&Kind::Refunded)));

    let mut server = Server::new(scene.database, &mut data, scene.autocommits, last)
        .awkward(&scene.habits, fault);
    server.has_rival = scene.has_rival;
    let status = process(&mut server);
    let Server { steps, has_strayed, saw_leak, is_acknowledged_by_rival, .. } = server;
    let returned =
        !matches!(scene.habits.last(), Some(Habit::Throw(_) | Habit::Retry | Habit::Reject));
    // A leak is marked afterwards, which a second fault or a rival can forestall.
    let has_leaked = has_strayed || saw_leak;
    if (has_strayed && !returned) || (has_leaked && (fault.is_some() || scene.has_rival)) {
        return Ok(steps); // These limits are on the ledger's page.
    }
    let is_marked = data.keys.contains("/doubt/xsolla/live/7");
    if (status == 204 || (is_acknowledged_by_rival && !is_marked)) && data.gems != due {
        return Err("acknowledged with the wrong goods");
    }
    if status == 400 && !scene.has_rival && (data.gems != before.gems || data.keys != before.keys) {
        return Err("rejected after a commit");
    }
    let may_end = |habit: &Habit| {
        matches!(habit, Habit::Commit | Habit::Rollback | Habit::Swallow(Failure::Transient))
    };
    if is_marked {
        if !scene.habits.iter().any(may_end) {
            return Err("in doubt for no reason");
        }
        if plainly(&mut data, last) != 500 {
            return Err("acknowledged while in doubt");
        }
        data.gems = due; // An operator puts the goods right, and settles.
        data.keys.remove("/doubt/xsolla/live/7");
    }
    match (0..2).map(|_| plainly(&mut data, last)).all(|status| status == 204) {
        false => Err("never acknowledged"),
        true if data.gems != due => Err("acknowledged with the wrong goods"),
        true => Ok(steps),
    }
}

/// Each way in which the promise was broken, with where.
fn simulate(process: Process, faults: &[Fault]) -> (usize, Vec<Breach>) {
    let (mut plays, mut broken) = (0, Vec::new());
    for scene in scenes() {
        let events: Vec<_> = scene.story.iter().map(|&kind| event(kind)).collect();
        let steps = play(&scene, &events, None, process).unwrap_or(0);
        let faults =
            (1..=steps).flat_map(|step| faults.iter().map(move |&fault| Some((step, fault))));
        for fault in [None].into_iter().chain(faults) {
            plays += 1;
            broken.extend(
                play(&scene, &events, fault, process).err().map(|how| (how, scene.clone(), fault)),
            );
        }
    }
    (plays, broken)
}

#[test]
fn the_promise_holds_whichever_step_fails() {
    let (plays, broken) = simulate(|server| server.process(), &FAULTS);
    assert!(broken.is_empty(), "{} of {plays} plays, such as {:?}", broken.len(), broken[0]);
    assert!(plays > 10_000, "{plays}");
}

#[test]
fn a_loop_with_only_a_savepoint_breaks_it() {
    let (_, broken) = simulate(|server| server.process_naively(), &[]);
    let habits: BTreeSet<_> =
        broken.iter().map(|(_, scene, _)| format!("{:?}", scene.habits)).collect();
    for known in ["[Commit, Throw(Transient)]", "[Rollback, Write", "[Swallow(Transient), Write"] {
        assert!(habits.iter().any(|it| it.starts_with(known)), "{known} is not in {habits:?}");
    }
}
