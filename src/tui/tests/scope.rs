//! The scope, on a drive whose torque is a sine of 50 Hz with one spike.

use super::*;
use crate::analysis::Monitor;
use crate::signal::sample::{DriveSample, Window};

const SPIKE_AT: f64 = 3.2;

struct Run {
    user: User,
    monitor: Monitor,
    cycle: u32,
}

impl Run {
    fn new() -> Self {
        let mut snapshot = made_up(Stage::Running, 0.0);
        snapshot.latest.time = 0.0;
        Self { monitor: Monitor::new(&snapshot.rig.for_analysis(), 1e-3), user: User::at(snapshot), cycle: 0 }
    }

    fn until(&mut self, end: f64) -> &mut User {
        while f64::from(self.cycle) < 1e3 * end {
            self.cycle += 1;
            let time = f64::from(self.cycle) / 1e3;
            let mut sample = Sample { time, stage: Stage::Running, ..Sample::default() };
            sample.drives[0] = Some(DriveSample {
                window: Window { from: time, to: time, latched: true },
                position: 7.0 * time,
                planned: Some(7.0 * time + 1.2345e-8),
                torque: Some(if time == SPIKE_AT { 3.0 } else { 0.5 * (TAU * 50.0 * time).sin() }),
                speed: Some(-12345.678),
                ..DriveSample::default()
            });
            self.monitor.push(&sample);
            if self.cycle.is_multiple_of(100) {
                self.user.engine.snapshot.traces.history = self.monitor.traces().history;
                self.user.engine.snapshot.latest = sample;
                self.user.bench.update(self.user.engine.snapshot());
            }
        }
        &mut self.user
    }
}

#[track_caller]
fn shows(user: &User, texts: &[&str]) {
    let screen = user.sees(80, 24).split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(texts.iter().all(|text| screen.contains(text)), "{texts:?}\n{}", user.sees(80, 24));
}

#[test]
fn a_small_screen_keeps_every_digit_and_unit_on_each_base() {
    let mut run = Run::new();
    let user = run.until(2.5).types("c");
    shows(user, &["main.torque Nm -0.5000", "deg -7.073e-7 -7.073e-7 -7.073e-7 -7.073e-7", "rad/s -12346"]);
    user.types("k").presses(KeyCode::Right).presses(KeyCode::Right).presses(KeyCode::Right);
    // From 1.5 s to 1.583 s, which is 4.15 periods of the sine.
    shows(user, &["at 1.5833 s", "Δ 0.0833 s", "0.4045 0.4045"]);
    shows(user.types("0b"), &["deg", "main.torque Nm -0.5000"]);
    shows(user.types("bb"), &["at [Hz]", "main.torque Nm 0.49", " 50.0"]);
    assert_eq!(user.sent(), "");
}

#[test]
fn a_level_triggers_once_and_the_capture_keeps_what_came_before() {
    let mut run = Run::new();
    run.until(0.5).types("ct").presses(KeyCode::Down).presses(KeyCode::Down).types("\n2 mm\n");
    shows(&run.user, &["expected a torque"]);
    run.user.presses(KeyEvent::new(KeyCode::Char('u'), crossterm::event::KeyModifiers::CONTROL)).types("2\n");
    shows(run.until(3.0), &["waiting for: main.torque ↑ 2.000 Nm"]);
    shows(run.until(15.0), &["captured: main.torque ↑ 2.000 Nm at 3.200 s", " 3.000 "]);
    shows(run.user.types("t\n"), &["free-running"]);
}

#[test]
fn a_mark_triggers_and_a_fault_brings_the_scope_up_unasked() {
    let mut run = Run::new();
    run.until(1.0).types("ct").presses(KeyCode::Down).types("\n1");
    run.until(1.6).engine.snapshot.events.push(Event { time: 1.5, kind: EventKind::Mark, ..Event::default() });
    shows(run.until(4.0), &["[1 Overview]"]);
    run.user.engine.snapshot.fault = Some(Event { time: 4.0, kind: EventKind::Fault, ..Event::default() });
    shows(run.until(4.5), &["[c Scope]", "captured: fault at 4.000 s", " 3.000 "]);
    shows(run.user.types("t\n"), &["captured: mark at 1.500 s"]);
}

#[test]
fn a_saved_capture_is_a_table_of_every_channel_and_overwrites_nothing() {
    let (mut run, folder) = (Run::new(), tempfile::tempdir().unwrap());
    let Snapshot { rig, traces, .. } = run.until(0.3).engine.snapshot();
    let save = || crate::record::scope::save(folder.path(), &rig.channel_table(), &traces.history, true).unwrap();
    let (first, second) = (save(), save());
    assert_ne!(first, second);
    let table = crate::table::Table::parse("capture", &std::fs::read(first).unwrap(), &Default::default()).unwrap();
    let torque = table.values(&table.header.field("main.torque").unwrap());
    assert_eq!((torque.len(), torque[4]), (300, 0.5));
}
