//! The cycle allocates nothing, and a long run neither glitches nor grows.

use std::collections::VecDeque;

use super::*;
use crate::analysis::summary::Verdict;
use crate::control::ControlCommand;
use crate::runtime::cycle::LoopInput;
use crate::session::Recording;
use crate::session::run_in_step;
use crate::signal::sample::Feedforward;

#[test]
fn the_cycle_allocates_nothing_from_enable_to_a_fault() {
    for (rig, mode) in [("slider-crank", "position"), ("flying-carrier", "torque")] {
        let prepared = Prepared::new(testing::rig(rig, &[&format!("drive.main.mode={mode}")])).unwrap();
        let mut cycle = Options::rehearsal(1).simulated_cycle(&prepared);
        let (mut requests, mut stages) = (VecDeque::with_capacity(8), Vec::with_capacity(16));
        let mut run = |cycle: &mut ControlLoop<SimulatedIo>, order: Option<ControlCommand>, cycles: usize| {
            requests.extend(order.map(LoopInput::Command));
            for _ in 0..cycles {
                cycle.step(&mut || requests.pop_front(), &mut |message| match message {
                    LoopOutput::Sample(sample) if stages.last() != Some(&sample.stage) => stages.push(sample.stage),
                    _ => {}
                });
            }
        };
        run(&mut cycle, None, 1000);
        let counted = allocation_counter::measure(|| {
            run(&mut cycle, Some(ControlCommand::Enable), 200);
            run(&mut cycle, Some(ControlCommand::Jog { axis: 0, by: 0.2 }), 600);
            run(&mut cycle, Some(ControlCommand::Start { periods: None }), 2000);
            run(&mut cycle, Some(ControlCommand::Feedforward(Feedforward::Learning)), 1000);
            run(&mut cycle, Some(ControlCommand::Speed(0.5)), 1000);
            cycle.io.twin.bench.jam(0, true);
            run(&mut cycle, None, 1000);
        });
        assert_eq!(counted.count_total, 0, "{rig}");
        assert!(
            stages.ends_with(&[Stage::Moving, Stage::Holding, Stage::Ramping, Stage::Running, Stage::Fault]),
            "{stages:?}"
        );
    }
}

/// At 3000 rpm of the motor, with the recorder and the analysis at work.
fn spin(seconds: u32, counts_per_turn: u32) {
    assert!(50.0 * f64::from(seconds) * f64::from(counts_per_turn) > 2f64.powi(33));
    let overrides = [
        "motion={ task = 'periodic', period = '60 ms', method = 'constant-speed' }",
        &format!("drive.main.counts_per_turn={counts_per_turn}"),
    ];
    let prepared = Prepared::new(testing::rig("slider-crank", &overrides)).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options { recording: Recording::In(folder.path().into()), ..Options::rehearsal(u32::MAX) };
    let (mut coordinator, mut cycle) =
        (Coordinator::new(&prepared, &mut options).unwrap(), options.simulated_cycle(&prepared));
    run_in_step(&mut cycle, &mut coordinator, &mut Vec::new(), Time::from_secs(20));
    let (mut worst, mut messages) = (0.0, Vec::with_capacity(16));
    let counted = allocation_counter::measure(|| {
        for _ in 0..1000 * seconds {
            assert!(cycle.step(&mut || coordinator.requests.pop_front(), &mut |message| messages.push(message)));
            for message in messages.drain(..) {
                if let LoopOutput::Sample(sample) = &message {
                    worst = peak_error([sample]).max(worst);
                }
                coordinator.take(message);
            }
        }
    });
    println!("{seconds} s: worst following error {worst:.3} deg, {} bytes more in use", counted.bytes_current);
    assert!(worst < 0.5 && counted.bytes_current < 1 << 20, "{worst} deg, {counted:?}");
    let summary = coordinator.finish().summary;
    assert_eq!(summary.verdict, Verdict::Pass, "{}", summary.reason);
}

#[test]
fn a_23_bit_encoder_wraps_32_bits_without_a_glitch() {
    spin(25, 1 << 23);
}

#[test]
#[ignore = "slow: a simulated hour"]
fn an_hour_at_3000_rpm_has_no_glitch_and_flat_memory() {
    spin(3600, 1 << 17);
}
