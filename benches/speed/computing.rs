//! The planner and the kinematics, on one thread.

use std::hint::black_box;
use std::time::Instant;

use mechrig::Rig;
use mechrig::internal::pose_times;

use crate::programs::{answer, number, peer};
use crate::{Row, Target, least};

/// The peers take as many. A few rounds of ours would all fall into one busy moment of a shared host.
const ROUNDS: usize = 40;

/// The least time in seconds of several runs, as the peers take it too.
fn quickest(runs: usize, mut work: impl FnMut()) -> f64 {
    least((0..runs).map(|_| {
        let began = Instant::now();
        work();
        began.elapsed().as_secs_f64()
    }))
}

pub fn optimal_profiles() -> Vec<Row> {
    let row = |ipopt: serde_json::Value| {
        let goal = ipopt["objective"].as_str().unwrap();
        let (method, torque) = (format!("motion.method=optimal-{goal}"), format!("/{goal}_torque_nm"));
        let ours = number(&answer(&format!("plan rigs/slider-crank.toml --set {method}")), &torque);
        assert!((ours / number(&ipopt, &torque) - 1.0).abs() < 0.01, "not the same optimum");
        let rig = Rig::load("rigs/slider-crank.toml").unwrap().with(&method).unwrap();
        let (ours, theirs) =
            (1e3 * quickest(ROUNDS, || drop(black_box(rig.plan().unwrap()))), number(&ipopt, "/solve_ms"));
        Row {
            what: format!("`optimal-{goal}` for the dwell task; times as fast"),
            ours: format!("{ours:.1} ms"),
            peer: format!("{theirs:.1} ms, IPOPT"),
            figure: theirs / ours,
            target: Target::AtLeast(10.0),
        }
    };
    peer("ipopt_baseline.py", &[]).into_iter().map(row).collect()
}

pub fn elastic_profile() -> Vec<Row> {
    const RIG: &str = "rigs/elastic-shaft.toml";
    let (ipopt, plan) = (peer("ipopt_elastic_baseline.py", &[]).remove(0), answer(&format!("plan {RIG}")));
    for torque in ["/rms_torque_nm", "/peak_shaft_torque_nm"] {
        assert!((number(&plan, torque) / number(&ipopt, torque) - 1.0).abs() < 0.01, "not the same optimum");
    }
    let rig = Rig::load(RIG).unwrap();
    let (ours, theirs) = (1e3 * quickest(ROUNDS, || drop(black_box(rig.plan().unwrap()))), number(&ipopt, "/solve_ms"));
    vec![Row {
        what: "`optimal-rms` on an elastic shaft; times as fast".into(),
        ours: format!("{ours:.1} ms"),
        peer: format!("{theirs:.1} ms, IPOPT"),
        figure: theirs / ours,
        target: Target::AtLeast(10.0),
    }]
}

pub fn four_bar_pose() -> Vec<Row> {
    const RIG: &str = "rigs/four-bar.toml";
    let pylinkage = peer("pylinkage_baseline.py", &[]).remove(0);
    let rig = Rig::load(RIG).unwrap();
    let joint = |axis: usize| number(&pylinkage, &format!("/joint_b_mm/0/{axis}"));
    let apart = rig.transfer(0.0).unwrap()[0] - joint(1).atan2(joint(0) - 100.0);
    assert!(apart.cos() > 1.0 - 1e-12, "not the same linkage");
    let poses = number(&pylinkage, "/poses") as u32;
    let rounds: Vec<_> = (0..ROUNDS).map(|_| pose_times(RIG.as_ref(), poses).unwrap()).collect();
    let [ours, alone] = [0, 1].map(|way| 1e9 * least(rounds.iter().map(|round| round[way])));
    let theirs = number(&pylinkage, "/pose_ns");
    vec![Row {
        what: "A four-bar pose with two derivatives; times as fast".into(),
        ours: format!("{ours:.0} ns; {alone:.0} ns one at a time"),
        peer: format!("{theirs:.0} ns, pylinkage"),
        figure: theirs / ours,
        target: Target::AtLeast(15.0),
    }]
}
