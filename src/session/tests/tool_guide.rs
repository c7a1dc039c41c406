//! The flying saw, held against the twin's true crank, belt and products.

use super::*;
use crate::analysis::summary::Verdict;
use crate::mechanism::shape::Point;

const WORK: f64 = 0.15;
const SENSOR_AT: f64 = 0.7;

fn ran(overrides: &[&str], periods: u32) -> Trial {
    let mut trial = Trial::of(testing::rig("tool-guide", overrides), "", Options::rehearsal(periods));
    trial.run_to_end();
    trial
}

/// The belt's position at each product that the trial's sensor reported.
fn products(trial: &Trial, rig: &Rig) -> Vec<f64> {
    let readings = trial.samples.iter().filter_map(|sample| sample.readings[2]);
    let mut latched: Vec<_> = readings.map(|reading| rig.channels[2].value(reading.raw)).collect();
    latched.dedup();
    latched.split_off(1)
}

/// For each cycle: the belt's position, and the tool's two joints.
fn poses(trial: &Trial, rig: &Rig) -> Vec<(f64, [Point; 2])> {
    let layout = rig.twin.machine.mechanism.as_linkage().unwrap().layout();
    let joints = ["W", "V"].map(|name| layout.points.iter().position(|(known, _)| known == name).unwrap());
    let pose = |truth: &Truth| {
        let pose = layout.pose(truth.inputs[0]);
        (rig.twin.master.position(truth.reached), joints.map(|joint| pose[joint].position()))
    };
    trial.truth().iter().map(pose).collect()
}

#[test]
fn the_tool_stays_on_each_product_while_speed_and_spacing_vary() {
    let (rig, trial) = (testing::rig("tool-guide", &[]), ran(&[], 25));
    let (products, poses) = (products(&trial, &rig), poses(&trial, &rig));
    let spacings = || products.windows(2).map(|pair| (pair[1] - pair[0]) / 0.4);
    assert!(spacings().any(|share| share < 0.85) && spacings().any(|share| share > 1.15));
    assert_eq!(rig.twin.master.variation, 0.1);

    // The work phase is centred in the stroke, which Hoecken's curve has about x = 100 mm.
    let place = |belt: f64, product: f64| SENSOR_AT - (belt - product);
    let at_work =
        |product: f64| poses.iter().filter(move |(belt, _)| (place(*belt, product) - 0.1).abs() <= WORK / 2.0);
    let off =
        |product: f64| at_work(product).map(|(belt, [tip, _])| (tip.x - place(*belt, product)).abs()).reduce(f64::max);
    let met: Vec<_> = products.iter().copied().skip_while(|product| off(*product) > Some(0.01)).take(25).collect();
    let worst = met.iter().map(|product| off(*product).unwrap()).fold(0.0, f64::max);
    assert!(met.len() == 25 && (1e-6..1e-4).contains(&worst), "{worst} m");
    for pair in met.windows(2) {
        let heights = || at_work(pair[0]).map(|(_, [tip, _])| tip.y);
        let (lowest, highest) = (heights().fold(1.0, f64::min), heights().fold(0.0, f64::max));
        assert!(highest - lowest < 0.005 * WORK);
        assert!(at_work(pair[0]).all(|(_, [tip, other])| ((tip.y - other.y) / 0.2).abs() < 0.01f64.to_radians()));
        // On its way back over the working stretch, the tool is far above the products.
        let between = poses.iter().filter(|(belt, _)| place(*belt, pair[0]) < 0.02 && place(*belt, pair[1]) > 0.18);
        let over: Vec<_> =
            between.filter(|(_, [tip, _])| (tip.x - 0.1).abs() < 0.015 + WORK / 2.0 && tip.y > 0.201).collect();
        assert!(over.len() > 20 && over.iter().all(|(_, [tip, _])| tip.y > highest + 0.015));
    }
    assert!((poses.last().unwrap().1[0].y - 0.245).abs() < 1e-3, "it ends parked, with the tool lifted");

    let summary = trial.finish().summary;
    let tracking = summary.tracking.unwrap();
    assert_eq!((summary.verdict, summary.periods, tracking.products, tracking.skipped), (Verdict::Pass, 25, 25, 0));
    assert!((tracking.max_mm - 1e3 * worst).abs() < 0.015, "{tracking:?}, truly {worst} m");
}

#[test]
fn a_product_out_of_reach_is_skipped_and_a_long_gap_is_waited_out() {
    let trial = ran(&["twin.products={spacing='700 mm',variation='90 %'}"], 12);
    let skipped = trial.events().iter().filter(|event| event.text.contains("skipped a product")).count();
    let parked = trial.samples.iter().filter(|sample| sample.period > Some(1) && sample.rate.abs() < 1e-9).count();
    assert!(skipped > 0 && parked > 100, "{skipped} skipped, {parked} cycles parked");
    let summary = trial.finish().summary;
    let tracking = summary.tracking.unwrap();
    assert_eq!((summary.verdict, tracking.products, tracking.skipped), (Verdict::Pass, 12, skipped as u64));
}

#[test]
fn the_hastiest_return_on_the_fastest_belt_is_within_the_limits() {
    let limits = "drive.main.limits={torque='1 Nm',speed='3000 rpm',following_error='1 deg'}";
    let trial =
        ran(&[limits, "twin.master={speed='0.574 m/s'}", "twin.products={spacing='30 mm',variation='50 %'}"], 6);
    let planned = trial.samples.iter().filter_map(|sample| sample.drives[0]?.planned_torque);
    let peak = planned.map(f64::abs).fold(0.0, f64::max);
    assert!((0.4..1.0).contains(&peak), "{peak} Nm");
    assert_eq!(trial.finish().summary.verdict, Verdict::Pass);
}

#[test]
fn a_stream_that_cannot_be_followed_stops_the_rig() {
    for planted in [
        "twin.master.variation=30%",
        "twin.master={speed='0.2 m/s',variation='150 %'}",
        "twin.sensor.product.offset=40mm",
    ] {
        let trial = ran(&[planted], 10);
        assert!(trial.fault_code() == FaultCode::Master && trial.speed() < 0.01, "{:?}", trial.events());
    }
}

#[test]
fn a_bench_that_cannot_meet_its_products_is_refused() {
    for (wrong, cause) in [
        ("master.products.sensor_at=300mm", "must stand upstream"),
        ("master.products.sensor_at=-700mm", "must stand upstream"),
        ("master.products.overspeed=250%", "passes the drive's limits"),
        ("master.length=401mm", "would not run in step"),
    ] {
        let loaded = Rig::load(&testing::project("rigs/tool-guide.toml"), &[wrong.to_owned()]);
        let error = loaded.and_then(Prepared::new).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_work_phase_by_which_a_run_is_judged_cannot_be_changed_in_it() {
    let mut trial = Trial::new("tool-guide", &[]);
    let longer = Prepared::new(testing::rig("tool-guide", &["motion.duration=320ms"])).unwrap();
    trial.command(Command::ChangeTask { rig: longer.rig, profile: std::sync::Arc::new(longer.plan.unwrap().profile) });
    assert!(trial.refusals() == [RefusalCode::Invalid] && trial.finish().task.is_empty());
}
