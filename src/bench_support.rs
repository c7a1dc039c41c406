//! The measurements of the benchmark that need the program's insides.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use nix::time::{ClockId, ClockNanosleepFlags, clock_gettime, clock_nanosleep};

use crate::error::{Error, Result};
use crate::mechanism::MAX_AXES;
use crate::protocol::{Call, Time};
use crate::rig::Rig;
use crate::runtime::bus_driver::BusDriver;
use crate::runtime::io::BusInput;
use crate::runtime::ports;
use crate::runtime::realtime;
use crate::signal::device::{Demand, DeviceId, Report};
use crate::transport::{self, Port};

/// The seconds by which each wake-up is late, in a loop that has the control loop's privileges and only sleeps.
pub fn bare_loop_jitter(cycle: Time, cycles: usize) -> Vec<f64> {
    let now = || clock_gettime(ClockId::CLOCK_MONOTONIC).map_or(Time::ZERO, Time::from);
    let run = move || {
        realtime::prefer_this_thread(realtime::CONTROL_PRIORITY);
        let _awake = realtime::keep_processors_awake();
        let mut deadline = now();
        let wake = |_| {
            deadline += cycle;
            let _ = clock_nanosleep(ClockId::CLOCK_MONOTONIC, ClockNanosleepFlags::TIMER_ABSTIME, &deadline.into());
            let late = now().saturating_sub(deadline);
            // As the control loop does, so that one long delay counts once.
            if late > cycle / 2 {
                deadline += late;
            }
            late.as_secs_f64()
        };
        (0..cycles).map(wake).collect()
    };
    std::thread::spawn(run).join().unwrap_or_default()
}

/// Cycles a second with the rig's first drive, which stays disabled, when each SYNC follows the last reply at once.
pub fn lock_step_rate(rig: &Path, overrides: &[String], cycles: u64) -> std::result::Result<f64, String> {
    lock_step(rig, overrides, cycles).map_err(|error| error.to_string())
}

fn lock_step(rig: &Path, overrides: &[String], cycles: u64) -> Result<f64> {
    const WARM_UP: u64 = 500;
    let rig = Rig::load(rig, overrides)?;
    let bus = rig.wiring.bus_of(DeviceId::Drive(0));
    let (mut port, mut host) =
        (ports::open(&rig.wiring.buses[bus])?, BusDriver::new(&rig.wiring, bus, rig.cycle(), false));
    let (epoch, mut began, mut buffer) = (Instant::now(), Instant::now(), [0; 4096]);
    for cycle in 0..WARM_UP + cycles {
        if cycle == WARM_UP {
            began = Instant::now();
        }
        let mut answered = false;
        host.wake_if_due(epoch.elapsed(), &mut |traffic| port.send(traffic), &mut |_| {});
        host.call(
            epoch.elapsed(),
            Call::cycle(cycle, &[Demand::Disable; MAX_AXES]),
            &mut |traffic| port.send(traffic),
            &mut |_| {},
        );
        // While the drive is being configured, a cycle has no feedback.
        let patience = if cycle < WARM_UP { rig.cycle() } else { Time::from_secs(1) };
        while !answered && transport::wait([&*port as &dyn Port].into_iter(), patience) {
            let Ok(Some(traffic)) = port.receive(&mut buffer) else { break };
            let take = &mut |arrival| answered |= matches!(arrival, BusInput::Report(Report::Feedback(..)));
            host.receive(epoch.elapsed(), traffic, &mut |traffic| port.send(traffic), take);
        }
        if !answered && cycle >= WARM_UP {
            return Err(Error::fault("the drive did not answer a SYNC"));
        }
    }
    Ok(cycles as f64 / began.elapsed().as_secs_f64())
}

/// Solves every joint of the rig's linkage, with both derivatives, at `poses` whole degrees. Returns the seconds for
/// each in one sweep, and one at a time.
pub fn pose_times(rig: &Path, poses: u32) -> Option<[f64; 2]> {
    let rig = Rig::load(rig, &[]).ok()?;
    let layout = rig.machine.mechanism.as_linkage()?.layout();
    let inputs = (0..poses).map(|step| black_box(f64::from(step % 360).to_radians()));
    let (mut pose, began) = (layout.pose(0.0), Instant::now());
    layout.sweep(inputs.clone(), |_, pose| _ = black_box(pose));
    let swept = began.elapsed();
    for input in inputs {
        layout.solve(input, &mut pose);
        black_box(&pose);
    }
    Some([swept, began.elapsed() - swept].map(|time| time.as_secs_f64() / f64::from(poses)))
}
