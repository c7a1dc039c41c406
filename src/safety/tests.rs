//! The safety core alone, with drives that a test plays.

use super::*;
use crate::signal::device::{Demand, DeviceId, DriveState, SetPoint, Status};
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::signal::reply::RefusalCode;
use crate::signal::sample::{DriveSample, Window};
use crate::text::short;

const CYCLE: f64 = 1e-3;
const DRIVE: DriveConfig = DriveConfig {
    bus: 0,
    can_home: true,
    load: None,
    unit: crate::units::Shown { symbol: "deg", factor: crate::units::DEGREE },
    ratio: -2.0,
    goes_round: false,
    max_age: 0.3,
    thermal_time: 1.0,
    max_torque: 4.0,
    max_rms_torque: 2.0,
    max_speed: 100.0,
    max_following_error: 0.2,
    min_position: -1000.0,
    max_position: 1000.0,
};

/// A drive that does what it is told unless the test makes it do otherwise.
#[derive(Clone, Copy, Default)]
struct Played {
    state: DriveState,
    position: f64,
    speed: f64,
    torque: f64,
    following_error: f64,
    silent: bool,
    disobedient: bool,
}

/// Two drives and an interlock.
struct Bench {
    safety: Safety,
    drives: [Played; 2],
    interlock: Option<f64>,
    source: SourceState,
    targets: [Target; 2],
    demands: Vec<Demand>,
    cycle: u64,
    now: f64,
}

impl Bench {
    fn new(reset: bool) -> Self {
        let sensors = vec![SensorConfig { max_age: 0.3, is_interlock: true }];
        let mut safety = Safety::new(
            Config { cycle: CYCLE, connect_timeout: 5.0, drives: vec![DRIVE; 2], sensors, channels: Vec::new() },
            reset,
        );
        (0..2).for_each(|drive| safety.status(DeviceId::Drive(drive), &Status { ready: true, ..Status::default() }));
        Self {
            safety,
            drives: Default::default(),
            interlock: Some(1.0),
            source: SourceState::AtRest,
            targets: Default::default(),
            demands: Vec::new(),
            cycle: 0,
            now: 0.0,
        }
    }

    fn in_state(state: State) -> Self {
        let mut bench = match state {
            State::Connecting | State::Resetting => return Self::new(state == State::Resetting),
            State::Disabled => Self::new(false),
            State::Faulted | State::Enabling => Self::in_state(State::Disabled),
            State::Holding => Self::in_state(State::Enabling),
            State::Moving | State::Homing { .. } => Self::in_state(State::Holding),
            State::RampStop { .. } => Self::in_state(State::Moving),
            State::QuickStop => Self::in_state(State::Homing { drive: 0 }),
        };
        match state {
            State::Faulted => bench.apply(Event::RampFault),
            State::Enabling => bench.apply(Event::Request(Request::Enable)),
            State::Moving => bench.apply(Event::Move),
            State::Homing { .. } => bench.apply(Event::Request(Request::Home)),
            State::RampStop { switch_off: false } | State::QuickStop => bench.apply(Event::Request(Request::Stop)),
            State::RampStop { switch_off: true } => bench.apply(Event::Request(Request::Disable)),
            _ => bench.apply(Event::Wait),
        };
        if matches!(state, State::RampStop { .. }) {
            bench.source = SourceState::Stopping { duration: 1.0 };
        }
        assert_eq!(bench.safety.state(), state);
        bench.latched();
        bench
    }

    fn report(&mut self, drive: usize) {
        let played = self.drives[drive];
        let sample = DriveSample {
            window: Window { from: self.now, to: self.now, latched: true },
            position: played.position,
            planned: Some(played.position - played.following_error),
            torque: Some(played.torque),
            ..DriveSample::default()
        };
        self.safety
            .feedback(drive, &DriveFeedback { cycle: self.cycle, state: played.state, sample, unlocated: false });
    }

    fn step(&mut self) {
        self.cycle += 1;
        self.now += CYCLE;
        if self.safety.step(self.now).follows_set_points() {
            self.safety.observe_source(self.source);
        }
        self.demands = self.safety.gate(&self.targets).to_vec();
        for index in 0..2 {
            let drive = &mut self.drives[index];
            drive.position += drive.speed * CYCLE;
            drive.state = match self.demands[index] {
                _ if drive.disobedient => drive.state,
                Demand::Enable | Demand::Follow(_) => DriveState::Enabled,
                Demand::Home => DriveState::Homing,
                Demand::Disable | Demand::Reset => DriveState::Disabled,
                _ => DriveState::QuickStop,
            };
            if !drive.silent {
                self.report(index);
            }
        }
        self.interlock.inspect(|value| self.safety.reading(0, self.now, *value));
    }

    fn run(&mut self, seconds: f64) -> &mut Self {
        (0..(seconds / CYCLE).round() as u32).for_each(|_| self.step());
        self
    }

    /// Returns why a request was refused.
    fn apply(&mut self, event: Event) -> Option<RefusalCode> {
        let fault = |reaction| Fault::general(FaultCode::Recording, short!("planted"), reaction);
        match event {
            Event::Request(request) => return self.safety.request(request).err().map(|refusal| refusal.code),
            Event::Move => {
                let begin = || {
                    self.source = SourceState::Moving;
                    Ok(())
                };
                return self.safety.begin_motion("move", begin).err().map(|refusal| refusal.code);
            }
            Event::RampFault => self.safety.trip(fault(Reaction::Ramp)),
            Event::QuickFault => self.safety.trip(fault(Reaction::QuickStop)),
            Event::DriveFault => {
                self.drives[1].state = DriveState::Fault;
                self.report(1);
            }
            Event::DriveOff => {
                self.drives[1].state = DriveState::Disabled;
                self.report(1);
            }
            Event::InterlockOpens => self.safety.reading(0, self.now, 0.0),
            Event::ZeroChanged => self.safety.zero_changed(0),
            Event::Stall => {
                self.safety.step(self.now + 0.4);
            }
            Event::SourceRests => {
                self.source = SourceState::AtRest;
                self.run(0.25);
            }
            Event::Wait => {
                self.run(0.25);
            }
        }
        None
    }

    fn latched(&mut self) -> Vec<FaultCode> {
        let code = |event| if let ControlEvent::Fault(fault) = event { Some(fault.code) } else { None };
        self.safety.drain_events().filter_map(code).collect()
    }
}

#[derive(Debug, Clone, Copy)]
enum Event {
    Request(Request),
    Move,
    RampFault,
    QuickFault,
    DriveFault,
    DriveOff,
    InterlockOpens,
    ZeroChanged,
    Stall,
    SourceRests,
    Wait,
}

const STATES: [(&str, State); 11] = [
    ("con", State::Connecting),
    ("res", State::Resetting),
    ("dis", State::Disabled),
    ("flt", State::Faulted),
    ("ena", State::Enabling),
    ("hld", State::Holding),
    ("mov", State::Moving),
    ("hom", State::Homing { drive: 0 }),
    ("rmp", State::RampStop { switch_off: false }),
    ("off", State::RampStop { switch_off: true }),
    ("qck", State::QuickStop),
];

/// The state after each event, from each of `STATES` in turn. `no` is a refusal, and `!` a latched fault.
#[rustfmt::skip]
const TABLE: [(Event, &str); 16] = [
    //                                   con  res  dis  flt  ena  hld  mov  hom  rmp  off  qck
    (Event::Request(Request::Enable),   "no   no   ena  no   ena  hld  mov  hom  rmp  off  qck"),
    (Event::Request(Request::Stop),     "con  res  dis  flt! dis  hld  rmp  qck  rmp  off  qck"),
    (Event::Request(Request::Disable),  "con  res  dis  flt! dis  off  off  qck  off  off  qck"),
    (Event::Request(Request::Shutdown), "con  res  dis  flt! dis  off  off  qck  off  off  qck"),
    (Event::Request(Request::Home),     "no   no   no   no   no   hom  no   no   no   no   no"),
    (Event::Request(Request::Reset),    "con  res  dis  res  ena  hld  mov  hom  rmp  off  qck"),
    (Event::Move,                       "no   no   no   no   no   mov  no   no   no   no   no"),
    (Event::RampFault,                  "flt! flt! flt! flt! qck! off! off! qck! off! off! qck!"),
    (Event::QuickFault,                 "flt! flt! flt! flt! qck! qck! qck! qck! qck! qck! qck!"),
    (Event::DriveFault,                 "flt! res  flt! flt! qck! qck! qck! qck! qck! qck! qck!"),
    (Event::DriveOff,                   "con  res  dis  flt! ena  qck! qck! qck! qck! qck! qck"),
    (Event::InterlockOpens,             "con  res  dis  flt! qck! qck! qck! qck! qck! qck! qck!"),
    (Event::ZeroChanged,                "con  res  dis  flt! qck! qck! qck! qck! qck! qck! qck!"),
    (Event::Stall,                      "con  res  dis  flt! qck! qck! qck! qck! qck! qck! qck!"),
    (Event::SourceRests,                "dis  dis  dis  flt! hld  hld  hld  hom  hld  dis  dis"),
    (Event::Wait,                       "dis  dis  dis  flt! hld  hld  mov  hom  rmp  off  dis"),
];

#[test]
fn every_state_meets_every_event_as_the_table_says() {
    for (event, row) in TABLE {
        let outcome = |(_, state): (&str, State)| {
            let mut bench = Bench::in_state(state);
            let refused = bench.apply(event).is_some();
            let name = STATES.iter().find(|(_, known)| *known == bench.safety.state()).unwrap().0;
            assert!(!refused || bench.safety.state() == state, "a refused {event:?} changed {state:?}");
            if refused {
                "no".to_owned()
            } else {
                name.to_owned() + if bench.safety.fault().is_some() { "!" } else { "" }
            }
        };
        assert_eq!(STATES.map(outcome).to_vec(), row.split_whitespace().collect::<Vec<_>>(), "{event:?}");
    }
}

#[test]
fn each_state_has_its_demands() {
    let follow = Demand::Follow(SetPoint::default());
    let (disable, enable) = (Demand::Disable, Demand::Enable);
    let first = [
        disable,
        Demand::Reset,
        disable,
        disable,
        enable,
        follow,
        follow,
        Demand::Home,
        follow,
        follow,
        Demand::QuickStop,
    ];
    for ((_, state), first) in STATES.into_iter().zip(first) {
        let second = if first == Demand::Home { enable } else { first };
        assert_eq!(*Bench::in_state(state).safety.gate(&[Target::default(); 2]), [first, second], "{state:?}");
    }
}

#[test]
fn no_order_of_events_gives_power_without_an_enable_or_clears_a_fault_without_a_reset() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (mut bench, mut is_ending) = (Bench::in_state(STATES[random.usize(..STATES.len())].1), false);
        for _ in 0..30 {
            let (before, fault) = (bench.safety.state(), bench.safety.fault());
            let event = TABLE[random.usize(..TABLE.len())].0;
            bench.apply(event);
            bench.step();
            let is = |request| matches!(event, Event::Request(made) if made == request) && !is_ending;
            let after = bench.safety.state();
            assert!(before.is_powered() || !after.is_powered() || (is(Request::Enable) && fault.is_none()));
            assert!(fault.is_none() || bench.safety.fault() == fault || (is(Request::Reset) && !before.is_powered()));
            assert!(after != State::Moving || before == State::Moving || (matches!(event, Event::Move) && !is_ending));
            is_ending |= is(Request::Shutdown);
        }
    }
}

#[test]
fn each_limit_latches_its_code_and_just_inside_it_nothing_happens() {
    type Plant = fn(&mut Played, f64);
    let limits: [(Plant, f64, FaultCode); 5] = [
        (|drive, share| drive.following_error = -0.2 * share, 0.01, FaultCode::FollowingError),
        (|drive, share| drive.speed = 52.5 * share, 0.01, FaultCode::SpeedLimit),
        (|drive, share| drive.torque = -4.2 * share, 0.01, FaultCode::TorqueLimit),
        (|drive, share| drive.torque = 2.0 * share, 6.0, FaultCode::ThermalLimit),
        (|drive, share| drive.speed = 40.0 * share, 25.0, FaultCode::PositionLimit),
    ];
    for (plant, seconds, code) in limits {
        for (share, expected) in [(0.98, vec![]), (1.02, vec![code])] {
            let mut bench = Bench::in_state(State::Moving);
            plant(&mut bench.drives[1], share);
            assert_eq!(bench.run(seconds).latched(), expected);
        }
    }
}

#[test]
fn a_silent_drive_is_quick_stopped_and_a_silent_sensor_ramps_down() {
    let mut bench = Bench::in_state(State::Moving);
    bench.drives[0].silent = true;
    assert_eq!(bench.run(0.29).safety.state(), State::Moving);
    assert_eq!((bench.run(0.02).safety.state(), bench.latched()), (State::QuickStop, vec![FaultCode::DeviceLost]));
    let mut bench = Bench::in_state(State::Moving);
    bench.interlock = None;
    assert_eq!(bench.run(0.31).safety.state(), State::RampStop { switch_off: true });
}

#[test]
fn a_source_that_does_not_rest_in_its_stated_time_is_quick_stopped() {
    let mut bench = Bench::in_state(State::RampStop { switch_off: false });
    assert_eq!(bench.run(1.05).latched(), []);
    assert_eq!((bench.run(0.1).safety.state(), bench.latched()), (State::QuickStop, vec![FaultCode::StopTimeout]));
}

#[test]
fn the_gate_limits_speed_and_torque_and_passes_no_jump_and_no_nan() {
    let gate = |set_point, ignores_position| {
        let mut bench = Bench::in_state(State::Moving);
        bench.step();
        bench.safety.gate(&[Target { set_point, ignores_position }, Target::default()]).to_vec()
    };
    let limited = Demand::Follow(SetPoint { position: 0.49, speed: -100.0, torque: 4.0 });
    assert_eq!(gate(SetPoint { position: 0.49, speed: -1e9, torque: 9.0 }, false)[0], limited);
    let jump = SetPoint { position: 0.51, ..SetPoint::default() };
    assert_eq!((gate(jump, false), gate(jump, true)[0]), (vec![Demand::QuickStop; 2], Demand::Follow(jump)));
    assert_eq!(gate(SetPoint { torque: f64::NAN, ..SetPoint::default() }, true), [Demand::QuickStop; 2]);
    assert_eq!(*Bench::in_state(State::Moving).safety.gate(&[]), [Demand::QuickStop; 2]);
}

#[test]
fn a_quick_stop_keeps_the_power_on_for_as_long_as_a_heavy_shaft_slows() {
    let mut bench = Bench::in_state(State::Moving);
    bench.drives[0].speed = 40.0;
    bench.run(0.1).apply(Event::QuickFault);
    for speed in (0..40).rev() {
        assert_eq!(bench.run(0.25).demands, [Demand::QuickStop; 2]);
        bench.drives[0].speed = speed.into();
    }
    assert_eq!(bench.run(0.11).demands, [Demand::Disable; 2]);
}

#[test]
fn a_turning_shaft_and_an_open_interlock_are_not_enabled() {
    for (speed, interlock, code) in [(3.0, 1.0, FaultCode::Turning), (0.0, f64::NAN, FaultCode::Interlock)] {
        let mut bench = Bench::in_state(State::Disabled);
        bench.drives[1].speed = speed;
        bench.interlock = Some(interlock);
        bench.run(0.01).apply(Event::Request(Request::Enable));
        assert_eq!((bench.latched(), bench.run(0.01).demands.clone()), (vec![code], vec![Demand::Disable; 2]));
    }
}

#[test]
fn drives_home_one_after_the_other_and_a_drive_that_never_enables_is_a_fault() {
    let mut bench = Bench::in_state(State::Homing { drive: 0 });
    for (drive, next) in [(0, State::Homing { drive: 1 }), (1, State::Enabling)] {
        bench.drives[drive].state = DriveState::Homed;
        bench.report(drive);
        assert_eq!(bench.run(CYCLE).safety.state(), next);
    }
    let mut bench = Bench::in_state(State::Enabling);
    bench.drives[1].disobedient = true;
    assert_eq!(bench.run(5.1).latched(), [FaultCode::EnableTimeout]);
}

#[test]
fn a_stop_escalates_for_the_drive_that_does_not_obey_and_ends_unconfirmed() {
    for (silent, withheld_by) in [(true, 0.11), (false, 0.61)] {
        let mut bench = Bench::in_state(State::Moving);
        bench.drives[1] = Played { speed: 20.0, disobedient: true, ..bench.drives[1] };
        bench.run(0.1).apply(Event::QuickFault);
        bench.drives[1].silent = silent;
        assert_eq!(bench.run(withheld_by - 0.02).demands, [Demand::QuickStop; 2]);
        assert_eq!(bench.run(0.02).demands, [Demand::QuickStop, Demand::Withhold]);
        assert_eq!(bench.run(2.0).latched(), [FaultCode::Recording, FaultCode::StopUnconfirmed]);
        assert!(bench.safety.has_unconfirmed_stop() && bench.demands == [Demand::Disable, Demand::Withhold]);
        bench.drives[1] = Played { state: DriveState::Fault, silent: false, ..bench.drives[1] };
        assert!(!bench.run(0.01).safety.has_unconfirmed_stop() && bench.demands == [Demand::Disable; 2]);
    }
}

#[test]
fn a_drive_that_coasts_without_power_has_confirmed_its_stop() {
    let mut bench = Bench::in_state(State::Moving);
    bench.drives[1] = Played { speed: 20.0, disobedient: true, ..bench.drives[1] };
    bench.run(0.1).apply(Event::DriveFault);
    assert_eq!(bench.run(3.0).latched(), [FaultCode::Drive]);
    assert!(!bench.safety.has_unconfirmed_stop() && bench.demands == [Demand::Disable; 2]);
}

#[test]
fn a_ramp_stop_counts_only_when_the_shafts_rest_and_a_disable_only_when_the_power_is_off() {
    let mut bench = Bench::in_state(State::RampStop { switch_off: true });
    bench.drives[0].speed = 1.0;
    bench.run(0.1).apply(Event::SourceRests);
    assert_eq!(bench.run(0.8).safety.state(), State::QuickStop);
    let mut bench = Bench::in_state(State::Holding);
    bench.drives[0].disobedient = true;
    bench.apply(Event::Request(Request::Disable));
    assert_eq!(bench.run(1.2).latched(), [FaultCode::Drive]);
}

#[test]
fn a_drive_that_stays_at_its_torque_limit_is_a_fault_and_one_that_touches_it_is_not() {
    for (own_limit, torque) in [(f64::INFINITY, 3.95), (1.5, -1.5)] {
        let mut bench = Bench::in_state(State::Moving);
        bench.safety.own_torque_limit(0, own_limit);
        bench.drives[0].torque = torque;
        bench.run(0.1).drives[0].torque = 0.0;
        assert_eq!(bench.run(1.0).latched(), []);
        bench.drives[0].torque = torque;
        assert_eq!(bench.run(0.16).latched(), [FaultCode::TorqueLimit]);
    }
}

#[test]
fn what_a_drive_reports_before_the_stall_is_known_is_still_put_down_to_the_stall() {
    let mut bench = Bench::in_state(State::Moving);
    bench.now += 0.15;
    bench.apply(Event::DriveFault);
    bench.step();
    assert_eq!(bench.latched(), [FaultCode::Stall]);
}

#[test]
fn a_long_stall_does_not_use_up_the_time_in_which_a_stop_can_be_confirmed() {
    let mut bench = Bench::in_state(State::Moving);
    bench.now += 5.0;
    assert_eq!(bench.run(3.0).latched(), [FaultCode::Stall]);
}

#[test]
fn a_late_cycle_is_not_blamed_for_a_jam_that_follows_later() {
    let mut bench = Bench::in_state(State::Moving);
    bench.now += 0.002;
    bench.run(0.1).drives[0].following_error = 0.3;
    assert_eq!(bench.run(0.01).latched(), [FaultCode::FollowingError]);
}

#[test]
fn a_fault_cannot_be_reset_before_it_has_been_reported() {
    let mut bench = Bench::in_state(State::Disabled);
    bench.apply(Event::RampFault);
    assert!(bench.apply(Event::Request(Request::Reset)).is_some() && bench.latched().len() == 1);
    assert!(bench.apply(Event::Request(Request::Reset)).is_none() && bench.run(0.2).safety.fault().is_none());
}
