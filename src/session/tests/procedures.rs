//! Replies to commands, and procedures in sequence.

use super::*;
use crate::analysis::summary::Verdict;
use crate::procedure::jog::{Goal, Jog};
use crate::procedure::sequence::Sequence;
use crate::procedure::{Abort, with_receipt};
use crate::session::engine::Engine;
use crate::session::{Recording, Session};

fn jogs(degrees: &[f64]) -> Sequence<f64> {
    Sequence::new(degrees.iter().map(|to| Box::new(Jog::new(0, Goal::To(to.to_radians()))) as AnyProcedure<f64>))
}

fn after_startup(overrides: &[&str], startup: Startup, work: AnyProcedure) -> Trial {
    let options = Options { procedure: Some(startup.then(work)), ..Options::rehearsal(1) };
    Trial::of(testing::rig("slider-crank", overrides), "", options)
}

#[test]
fn a_sequence_gives_the_result_of_each_step() {
    let (work, receipt) = with_receipt(jogs(&[10.0, -25.0, -25.0]));
    let startup = Startup { home: true, ..Startup::ENABLE };
    let mut trial = after_startup(&["drive.main.homing.method=19"], startup, work);
    let ended_at = trial.run_to_end().angle().to_degrees();
    let angles: Vec<_> = receipt.take().unwrap().iter().map(|angle| angle.to_degrees().round()).collect();
    assert_eq!(angles, [10.0, -25.0, -25.0]);
    assert!((ended_at + 25.0).abs() < 0.2 && trial.samples.iter().any(|sample| sample.stage == Stage::Homing));
}

#[test]
fn a_refused_step_ends_the_sequence_at_once_and_with_its_code() {
    let (work, receipt) = with_receipt(jogs(&[1e5, 20.0]));
    let limits = [
        "drive.main.limits.position=['-90 deg', '200 deg']",
        "motion={ task = 'rest-to-rest', from = '0 deg', to = '90 deg', duration = '1 s' }",
    ];
    let mut trial = after_startup(&limits, Startup::ENABLE, work);
    assert!(trial.run_to_end().samples.iter().all(|sample| sample.stage != Stage::Moving));
    assert!(matches!(receipt.take(), Err(Abort::Refused(refusal)) if refusal.code == RefusalCode::Unreachable));
}

#[test]
fn a_stop_in_any_stage_keeps_every_later_step_from_moving() {
    for stage in [Stage::Connecting, Stage::Enabling, Stage::Homing, Stage::Moving] {
        let (work, receipt) = with_receipt(jogs(&[100.0, 200.0]));
        let procedure = Some(Startup { home: true, ..Startup::ENABLE }.then(work));
        let rig = testing::rig("slider-crank", &["drive.main.homing.method=19"]);
        let mut trial = Trial::of(rig, "", Options { procedure, ..by_commands() });
        let stood_at = trial.until_stage(stage).command(Command::Stop).wait(1.0).angle();
        trial.command(Command::Enable).wait(2.0);
        assert!((trial.angle() - stood_at).abs() < 1e-3 && trial.latest().stage == Stage::Holding, "{stage:?}");
        assert_eq!(receipt.take(), Err(Abort::Stopped));
    }
}

#[test]
fn the_shortest_jog_unwinds_no_turns() {
    for (goal, lands) in [(Goal::To as fn(f64) -> Goal, 10.0), (Goal::Nearest, 1090.0)] {
        let (work, _) = with_receipt(Jog::new(0, goal(10f64.to_radians())));
        let mut trial = after_startup(&["twin.start=1000deg"], Startup::ENABLE, work);
        assert!((trial.run_to_end().angle().to_degrees() - lands).abs() < 0.05);
    }
}

#[test]
fn a_client_awaits_the_reply_to_each_command() {
    let prepared = Prepared::new(testing::rig("slider-crank", &[])).unwrap();
    let session = Session::start(&prepared, by_commands()).unwrap();
    let mut handle = session.handle();
    let code = |command| session.handle().send(command).wait().err().map(|refusal| refusal.code);
    assert_eq!(code(Command::Start { periods: None }), Some(RefusalCode::NotEnabled));
    assert_eq!(code(Command::Speed(2.0)), Some(RefusalCode::Invalid));
    while code(Command::Enable) == Some(RefusalCode::Connecting) {}
    assert_eq!(code(Command::Start { periods: Some(2) }), None);
    let (long_jog, stop) = (handle.send(Command::Jog { axis: 0, by: 600.0 }), handle.send(Command::Stop));
    assert_ne!(long_jog.id, stop.id);
    // On a busy machine the twin may have arrived before the stop was sent.
    assert!(stop.wait().is_ok() && long_jog.wait().err().is_none_or(|refusal| refusal.code == RefusalCode::Cancelled));
    assert_eq!(session.finish().unwrap().summary.periods, 2);
    assert_eq!(handle.send(Command::Enable).wait().unwrap_err().code, RefusalCode::Ending);
    assert!(handle.snapshot().ended);
}

#[test]
fn the_code_of_a_fault_is_the_same_live_recorded_and_replayed() {
    let folder = tempfile::tempdir().unwrap();
    let (work, receipt) = with_receipt(jogs(&[3000.0]));
    let recording = Recording::In(folder.path().into());
    let options = Options { recording, procedure: Some(Startup::ENABLE.then(work)), ..Options::rehearsal(1) };
    let jam = "{ at = '2 s', kind = 'jam', device = 'drive.main' }";
    let mut trial = Trial::of(testing::rig("slider-crank", &[]), jam, options);
    let code = trial.run_to_end().fault().code;
    assert!(matches!(receipt.take(), Err(Abort::Fault { code: seen, .. }) if Some(seen) == code));
    let live = trial.finish().summary;
    assert_eq!((live.verdict, live.fault_code), (Verdict::Fault, code));
    assert_eq!(live.to_json(true)["fault_code"], code.unwrap().word());
    let run = crate::record::Run::open(folder.path()).unwrap();
    assert_eq!(run.events().unwrap().find_map(|event| event.unwrap().code), code);
    assert_eq!(run.result.unwrap().fault_code, code);
}
