use approx::assert_abs_diff_eq;

use super::bench::*;
use crate::protocol::*;

#[test]
fn a_set_point_is_reached_two_cycles_later_over_every_adapter() {
    for overrides in ["", "bus.can.kind=slcan", "bus.can.kind=slcan;bus.can.adapter=lawicel", "drive.main.pdo=fixed"] {
        let mut bench = Bench::new(&[CAN, DRIVE], overrides).enabled();
        let first = bench.cycle;
        for step in 1..=20 {
            bench.demand(Demand::Follow(SetPoint { position: 0.1 * f64::from(step), speed: 100.0, torque: 2.0 }), 1);
        }
        let feedback = bench.feedback();
        assert_eq!((feedback.cycle, feedback.window.latched, feedback.torque), (first + 19, true, Some(2.0)));
        assert_abs_diff_eq!(feedback.position, 1.8, epsilon = 1e-4);
    }
}
