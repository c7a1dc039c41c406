//! Once its devices are connected, the control loop neither allocates nor frees.

use std::sync::Arc;

use rayon::prelude::*;

use super::*;
use crate::rig::built_in;
use crate::signal::sample::Feedforward;

/// Counts what the loop and the twin allocate and free. The coordinator runs between the cycles, and is not counted.
struct Counted {
    control: SimulatedLoop,
    coordinator: Coordinator,
    stages: Vec<Stage>,
    counting: bool,
}

impl Counted {
    fn new(rig: Rig) -> Self {
        let prepared = Prepared::new(rig).unwrap();
        let mut options = by_commands();
        let control = options.simulated_loop(&prepared, Arc::default());
        let coordinator = Coordinator::new(&prepared, &mut options).unwrap();
        let mut counted = Self { control, coordinator, stages: Vec::new(), counting: false };
        counted.run(None, 1.0).counting = true;
        counted
    }

    #[track_caller]
    fn run(&mut self, command: Option<Command>, seconds: f64) -> &mut Self {
        if let Some(command) = command {
            self.coordinator.command(next_id(), command, Time::ZERO, Requester::Nobody);
        }
        let end = self.control.io.now() + Time::from_secs_f64(seconds);
        while self.control.io.now() < end {
            self.control.session.link.inputs.extend(self.coordinator.requests.drain(..));
            let used = allocation_counter::measure(|| assert!(self.control.step()));
            assert!(
                !self.counting || (used.count_total, used.bytes_current) == (0, 0),
                "{used:?} in {:?}",
                self.stages
            );
            for output in self.control.session.link.outputs.drain(..) {
                if let LoopOutput::Sample(packet) = &output {
                    self.stages.push(packet.head.stage);
                    self.stages.dedup();
                }
                self.coordinator.take([output]);
            }
        }
        self
    }

    fn start(&mut self) -> &mut Self {
        self.run(Some(Command::Enable), 0.3).run(Some(Command::Start { periods: None }), 0.1);
        while self.stages.last() == Some(&Stage::Ramping) {
            self.run(None, 0.1);
        }
        assert_eq!(self.stages.last(), Some(&Stage::Running));
        self
    }

    fn jam(&mut self) {
        self.control.io.twin.bench.jam(0, true);
        while self.stages.last() == Some(&Stage::Running) {
            assert!(self.run(None, 0.5).control.io.now().as_secs() < 100);
        }
        assert_eq!(self.run(None, 0.5).stages.last(), Some(&Stage::Fault));
    }
}

#[test]
fn no_built_in_rig_allocates_from_enable_to_a_fault() {
    let rigs = built_in::names().map(|name| testing::rig(name, &[])).filter(|rig| rig.devices().count() > 0);
    rigs.collect::<Vec<_>>().into_par_iter().for_each(|rig| {
        let has_drives = !rig.drives.is_empty();
        let mut counted = Counted::new(rig);
        if !has_drives {
            return assert_eq!(counted.run(None, 2.0).stages.last(), Some(&Stage::Running));
        }
        counted.run(Some(Command::Enable), 0.3).run(Some(Command::Jog { axis: 0, by: 0.01 }), 0.6).start();
        assert!(counted.stages.contains(&Stage::Moving));
        counted.run(Some(Command::Feedforward(Feedforward::Learning)), 0.5).run(Some(Command::Stop), 1.0);
        counted.start().jam();
    });
}

#[test]
fn nor_do_the_other_modes_a_master_a_torque_law_or_a_change_of_task() {
    let torque = "motion={ task = 'torque', over = 'time', period = '0.5 s', speed_limit = '600 rpm', points = [['0 s', '0.2 Nm']] }";
    let cam = [
        "master={ kind = 'sensor', length = '160 mm' }",
        "twin.master.speed=0.8m/s",
        "sensor.stream={ measures = 'master', protocol = 'cia406', bus = 'can', node = 3, scale = '0.001 mm' }",
    ];
    for (rig, overrides) in [
        ("slider-crank", &["drive.main.mode=velocity"][..]),
        ("flying-carrier", &["drive.main.mode=torque"]),
        ("flying-carrier", &cam),
        ("slider-crank", &["drive.main.mode=torque", torque]),
    ] {
        let mut counted = Counted::new(testing::rig(rig, overrides));
        assert_eq!(counted.start().run(Some(Command::Stop), 1.0).stages.last(), Some(&Stage::Holding));
    }
    let mut counted = Counted::new(testing::rig("slider-crank", &[]));
    counted.start().run(Some(Command::Speed(0.5)), 0.7);
    for period in ["260ms", "300ms"] {
        let rig = testing::rig("slider-crank", &[]).with(&[format!("motion.period={period}")]).unwrap();
        let next = Prepared::new(rig).unwrap();
        counted.run(Some(Command::ChangeTask { rig: next.rig, profile: Arc::new(next.plan.unwrap().profile) }), 1.5);
    }
    counted.run(Some(Command::Stop), 1.0).start().jam();
}

#[test]
fn nor_does_the_largest_rig_with_a_stop_limit_on_every_channel() {
    let mut overrides = vec!["control.cycle=5ms".to_owned()];
    for load in 0..6 {
        overrides
            .push(format!("bus.load{load}={{ kind = 'socketcan', port = 'can{}', bitrate = '1 Mbit/s' }}", load + 1));
        overrides.push(format!(
            "drive.load{load}={{ role = 'load', torque = '1 Nm', protocol = 'cia402', bus = 'load{load}', node = 1, \
             counts_per_turn = 131072, rated_torque = '40 Nm', limits = {{ torque = '60 Nm', speed = '100 rpm' }} }}"
        ));
    }
    for index in 0..30 {
        overrides.push(format!(
            "sensor.s{index}={{ measures = 'other', protocol = 'cia406', bus = 'load{}', node = {}, scale = '1 mV', limits.stop.max = '1 V' }}",
            index % 6,
            index + 2
        ));
        overrides.push(format!("channel.c{index}={{ formula = 'lowpass(derivative(s{index}), 3 Hz) * main.torque', limits.stop.max = '1 V*W' }}"));
    }
    let rig = testing::rig("gearbox", &overrides.iter().map(String::as_str).collect::<Vec<_>>());
    for (extra, limit) in [("channel.more.formula=oil", "at most 64"), ("drive.more.role=load", "at most 8")] {
        assert!(rig.with(&[extra.to_owned()]).unwrap_err().to_string().contains(limit));
    }
    Counted::new(rig).start().jam();
}

#[test]
fn nor_does_the_motion_of_a_measurement() {
    use crate::control::source::TestMotion;
    use crate::control::source::excitation::{Excitation, Settings};
    use crate::control::source::waveform::{Band, Signal, Waveform};
    let waveform = Waveform::new(Signal::Chirp, Band { lowest: 2.0, corner: 5.0, highest: 50.0 }, 500, 0.001, 0);
    let gain = 1e-3 / waveform.peaks().position;
    let (origin, waveform) = (Axes::new(1.0, 0.0), Some(waveform.into()));
    let settings =
        Settings { origin, axis: 0, speed: 0.1, waveform, gain, ramp: 0.1, settling: 0.0, period: 0.5, stop: 0.1 };
    let motion = TestMotion::new(Excitation::new(settings));
    let mut counted = Counted::new(testing::rig("slider-crank", &[]));
    counted.run(Some(Command::Enable), 0.3).run(Some(Command::Excite { motion, periods: 1 }), 2.5);
    assert!(counted.stages.ends_with(&[Stage::Running, Stage::Stopping, Stage::Holding]), "{:?}", counted.stages);
}
