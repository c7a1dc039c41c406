//! Which SYNC a reply belongs to. The encoder counts microseconds, so each reading tells when it was taken.

use super::bench::*;
use crate::protocol::*;
use crate::signal::sample::Reading;

fn clock() -> Bench {
    let mut bench = Bench::new(&[CAN, ENCODER], "");
    bench.physics.slope = 1e6;
    bench.run(100);
    bench
}

#[track_caller]
fn windows_hold_their_instants(bench: &Bench) {
    for Reading { window, raw } in bench.readings(0) {
        assert!((window.from - 1e-9..=window.to).contains(&(raw * 1e-6)), "{raw} µs, {window:?}");
        assert!(!window.latched || (raw * 1e-6 - window.from).abs() < 1e-9, "{raw} µs, {window:?}");
    }
}

#[test]
fn a_late_burst_is_credited_to_the_syncs_that_latched_it() {
    let mut bench = clock();
    bench.stalled_until = bench.now() + Time::from_millis(300);
    bench.run(400);
    assert!(bench.readings(0).iter().all(|reading| (reading.raw * 1e-6 - reading.window.from).abs() < 1e-9));
    assert!(bench.readings(0).len() > 470);
}

#[test]
fn a_lost_frame_widens_one_window_and_shifts_nothing() {
    let (mut bench, mut count) = (clock(), 0);
    bench.interfere(0x182, move |frame| {
        count += 1;
        if count == 5 { vec![] } else { vec![frame] }
    });
    windows_hold_their_instants(bench.run(50));
    assert_eq!(bench.readings(0).iter().rev().take(50).filter(|reading| !reading.window.latched).count(), 1);
}

#[test]
fn windows_hold_through_losses_duplicates_stalls_and_slow_links() {
    for seed in 0..40 {
        let (mut bench, mut random) = (clock(), fastrand::Rng::with_seed(seed));
        bench.delay = Time::from_micros(random.u64(1..30) * 100);
        let mut chance = random.fork();
        bench.interference = Box::new(move |packet| vec![packet; [0, 2].get(chance.usize(..40)).copied().unwrap_or(1)]);
        for _ in 0..5 {
            bench.stalled_until = bench.now() + Time::from_millis(random.u64(..150));
            bench.run(200);
        }
        bench.interference = Box::new(|packet| vec![packet]);
        windows_hold_their_instants(bench.run(200));
        let last = *bench.readings(0).last().unwrap();
        assert!(
            last.window.to - last.window.from <= (bench.delay + CYCLE).as_secs_f64() + 1e-9,
            "seed {seed}: {last:?}"
        );
    }
}
