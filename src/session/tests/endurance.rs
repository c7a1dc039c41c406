//! A long run neither glitches nor grows.

use super::*;
use crate::analysis::summary::Verdict;
use crate::session::Recording;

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
        (Coordinator::new(&prepared, &mut options).unwrap(), options.simulated_loop(&prepared, Default::default()));
    in_step::run_for(&mut cycle, &mut coordinator, Time::from_secs(20));
    let mut worst = 0.0;
    let mut assembler = Assembler::default();
    let counted = allocation_counter::measure(|| {
        for _ in 0..1000 * seconds {
            assert!(in_step::step(&mut cycle, &mut coordinator, |output| {
                if let LoopOutput::Sample(packet) = output {
                    worst = peak_error(assembler.push(packet)).max(worst);
                }
            }));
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
