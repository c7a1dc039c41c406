//! Which products a flying saw can reach within its limits, worked out before it runs.

use super::saw_schedule::{MOST_WAITING, Stream};
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::motion::profile::Profile;
use crate::motion::quintic::{PEAK_SPEED, State};
use crate::numeric::scalar;
use crate::signal::channel::products::Products;

/// The share of the limits that a return may take. The rest is for the belt's changes of speed and the drive's loop.
const USAGE: f64 = 0.9;
const PROBES: u32 = 200;

/// The stream, and the highest rate at which the profile then runs. `top_rate` is the highest that is within the limits
/// all through the period: no return is faster, so that a stop from any point is within them too.
pub fn stream(
    products: &Products,
    profile: &Profile,
    machine: &Machine,
    top_rate: f64,
    cycle: f64,
) -> Result<(Stream, f64)> {
    let fastest = 1.0 + products.overspeed;
    let first = machine.mechanism.transfer(profile.at(0.0).position[0]).value;
    let stream = Stream {
        work: products.work,
        back: profile.period() - products.work,
        shortest_back: 0.0,
        approach: (first - products.sensor_at) / products.speed,
        notice: fastest * (0.02 + 6.0 * cycle),
    };
    check_layout(&stream, products, first)?;
    let peak_rate = |gap: f64| fastest * (1.0 + PEAK_SPEED * (stream.back / gap - 1.0).max(0.0));
    let usage =
        |gap: f64| (return_usage(&stream, gap, fastest, profile, machine) / USAGE).max(peak_rate(gap) / top_rate);
    let planned_usage = (0..=4).map(|step| usage(stream.back * (1.0 + 0.25 * f64::from(step)))).fold(0.0, f64::max);
    if planned_usage > 1.0 {
        return Err(Error::infeasible(format!(
            "with the belt at {:.0} % of its planned speed, even the planned spacing of the products passes the drive's limits",
            100.0 * fastest
        ))
        .hint("lower master.products.overspeed or the belt's speed"));
    }
    let least_gap = 0.1 * stream.back;
    let shortest_back = scalar::root(|gap| usage(gap) - 1.0, least_gap, stream.back).unwrap_or(least_gap);
    Ok((Stream { shortest_back, ..stream }, peak_rate(shortest_back)))
}

fn check_layout(stream: &Stream, products: &Products, first: f64) -> Result<()> {
    if stream.work < 2.0 * stream.notice {
        let least = 2e3 * stream.notice;
        return Err(Error::infeasible(format!("to follow products, the work phase must last {least:.0} ms or more")));
    }
    // A product is reported some cycles after it has passed.
    let (least, most) = (stream.back + 2.0 * stream.notice, (MOST_WAITING / 2) as f64 * (stream.work + stream.back));
    if (least..=most).contains(&stream.approach) {
        return Ok(());
    }
    let [nearest, farthest] = [least, most].map(|time| 1e3 * (first - time * products.speed));
    Err(Error::infeasible(format!(
        "the product sensor must stand upstream of the tool, between {nearest:.0} mm and {farthest:.0} mm"
    ))
    .hint("move it, and enter its place as master.products.sensor_at"))
}

/// The largest share of the torque or speed limit that a return takes, with the master at the rate `fastest`.
fn return_usage(stream: &Stream, gap: f64, fastest: f64, profile: &Profile, machine: &Machine) -> f64 {
    let axis = &machine.axes[0];
    let usage = |probe: u32| {
        let time = stream.returning(gap * f64::from(probe) / f64::from(PROBES), gap);
        let motion = profile.at(stream.work + time.position).timed(time.chained(State::new(0.0, fastest, 0.0)));
        let speed = motion.speed[0].abs() * axis.gear_ratio / axis.limits.speed;
        speed.max(machine.motor_torque(&motion)[0].abs() / axis.limits.torque_at(motion.speed[0] * axis.gear_ratio))
    };
    (0..=PROBES).map(usage).fold(0.0, f64::max)
}
