//! The start-up of one axis, in stages. Each stage builds on the drive's answers to those before.

use arrayvec::ArrayVec;

use super::objects::*;
use super::operation::Operation;
use super::process_data::ProcessData;
use super::protection::{self, Protection};
use super::settings::Settings;
use super::units::{self, Units};
use crate::protocol::counter::Range;
use crate::protocol::dictionary::{Need, Object, ObjectAccess};
use crate::protocol::health::Health;
use crate::protocol::{Sink, Time};
use crate::signal::device::Report;
use crate::text::{ShortString, short};

/// Returns the cycle as 60C2 takes it: a value and a power of ten. Some drives take only milliseconds, so those come first.
pub fn interpolation_period(cycle: Time) -> Option<(u8, i8)> {
    [(1_000_000, -3), (100_000, -4), (10_000, -5), (1000, -6)].into_iter().find_map(|(nanoseconds, exponent)| {
        let value = u8::try_from(cycle.as_nanos() / nanoseconds).ok()?;
        cycle.as_nanos().is_multiple_of(nanoseconds).then_some((value, exponent))
    })
}

/// The stage that comes next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Check,
    Period,
    Motion,
    /// This acceleration has been offered to a drive in profile velocity mode.
    Ramps(u32),
    Done,
}

/// The progress of the start-up, and what it has found.
pub struct Startup {
    pub stage: Stage,
    /// These modes have not been refused. The first has been written to 6060.
    candidates: ArrayVec<Operation, 3>,
    pub data: ProcessData,
    pub units: Units,
    pub range: Range,
    cycle: Time,
    /// The warnings have been given, and a reset does not repeat them.
    reported: bool,
}

impl Startup {
    pub fn new(settings: &Settings, cycle: Time) -> Self {
        let operation = settings.operation.unwrap_or(Operation::serving(settings.mode)[0]);
        Self {
            stage: Stage::Check,
            candidates: ArrayVec::new(),
            data: ProcessData::new(settings, operation, |_| None),
            units: Units::default(),
            range: Range::I32,
            cycle,
            reported: false,
        }
    }

    /// Queues the transfers of one stage. The error reads on from the drive's name.
    pub fn advance(&mut self, settings: &Settings, objects: &mut dyn ObjectAccess) -> Result<(), ShortString> {
        self.stage = match self.stage {
            Stage::Check => {
                self.check(settings, objects)?;
                self.try_mode(settings, objects)?
            }
            Stage::Period if objects.was_refused(MODE) && self.candidates.len() > 1 => {
                self.candidates.remove(0);
                self.try_mode(settings, objects)?
            }
            Stage::Period => self.write_period(settings, objects)?,
            Stage::Motion => self.prepare_motion(settings, objects),
            Stage::Ramps(offered) if PROFILE_RAMPS.iter().any(|ramp| objects.was_refused(*ramp)) => {
                offer_ramps(settings, offered / 2, objects)
            }
            Stage::Ramps(_) | Stage::Done => Stage::Done,
        };
        Ok(())
    }

    fn check(&mut self, settings: &Settings, objects: &dyn ObjectAccess) -> Result<(), ShortString> {
        let value = |object| objects.answer(object);
        self.candidates = settings.candidates(&value)?;
        if self.candidates.len() > 1 {
            self.candidates.retain(|operation| !objects.lacks(operation.target().object));
        }
        self.units = settings.units(&value)?;
        self.range = settings.range.or(units::own_range(&value, !settings.format_1)).unwrap_or(Range::I32);
        Ok(())
    }

    fn try_mode(&mut self, settings: &Settings, objects: &mut dyn ObjectAccess) -> Result<Stage, ShortString> {
        let operation = self.candidates[0];
        if let Some(objection) = settings.objections(Some(operation), &|object| objects.answer(object)).next() {
            return Err(objection);
        }
        if operation == Operation::CyclicTorque && self.units.rated_torque.is_none() {
            return Err(short!("tells no rated torque (6076) that suits the rig's limit: set `rated_torque`"));
        }
        let usable = |object: Object| self.units.rated_torque.is_some() && !objects.lacks(object);
        self.data =
            ProcessData::new(settings, operation, |object| usable(object).then(|| objects.size(object).unwrap_or(2)));
        objects.write(
            MODE.set(1, operation as u32),
            if self.candidates.len() > 1 { Need::Optional } else { Need::Required },
        );
        Ok(Stage::Period)
    }

    fn write_period(&self, settings: &Settings, objects: &mut dyn ObjectAccess) -> Result<Stage, ShortString> {
        if self.data.operation == Operation::ProfileVelocity {
            return Ok(Stage::Motion);
        }
        let (value, exponent) = interpolation_period(self.cycle).ok_or_else(|| {
            short!("cannot be told a cycle of {:?}: 60C2 holds only 1 to 255 times a power of ten", self.cycle)
        })?;
        if !settings.leaves(PERIOD_VALUE) {
            objects.write(PERIOD_VALUE.set(1, value.into()), Need::IfPresent);
        }
        if !settings.leaves(PERIOD_EXPONENT) {
            let need = if objects.answer(PERIOD_EXPONENT).is_some() { Need::Ensured } else { Need::IfPresent };
            objects.write(PERIOD_EXPONENT.set(1, exponent as u32), need);
        }
        Ok(Stage::Motion)
    }

    fn prepare_motion(&self, settings: &Settings, objects: &mut dyn ObjectAccess) -> Stage {
        // What an earlier program left here would act at the moment of enabling.
        for (object, size) in
            [(TARGET_VELOCITY, 4), (TARGET_TORQUE, 2), (POSITION_OFFSET, 4), (VELOCITY_OFFSET, 4), (TORQUE_OFFSET, 2)]
        {
            objects.write_sized(object, size, 0, Need::IfPresent);
        }
        if let Some(homing) = settings.homing {
            objects.write(HOMING_METHOD.set(1, homing.method as u32), Need::Required);
            for (object, speed) in
                HOMING_SPEEDS.into_iter().zip(homing.speed.into_iter().flat_map(|speed| [speed, speed / 4.0]))
            {
                objects.write(object.set(4, self.units.velocity(speed).max(1) as u32), Need::Required);
            }
        }
        if !settings.format_1 {
            self.protection(settings).write(objects);
        }
        match self.data.operation {
            Operation::Interpolated => {
                // The drive is to interpolate linearly. Its buffer is emptied of old targets, then opened.
                if !settings.leaves(INTERPOLATION_KIND) {
                    objects.write(INTERPOLATION_KIND.set(2, 0), Need::Optional);
                }
                [0, 1].into_iter().for_each(|access| objects.write(BUFFER_ACCESS.set(1, access), Need::Optional));
                Stage::Done
            }
            // The drive's own ramp must not lag behind the set points, so it is to reach full speed in one cycle.
            Operation::ProfileVelocity => offer_ramps(
                settings,
                self.units.velocity(settings.limits.speed / self.cycle.as_secs_f64()) as u32,
                objects,
            ),
            _ => Stage::Done,
        }
    }

    fn protection(&self, settings: &Settings) -> Protection {
        Protection::new(settings.limits, self.units, self.data.operation)
    }

    /// Tells what the drive lacks, once. `lacking` names a protection of the bus that it lacks too.
    pub fn report(
        &mut self,
        drive: usize,
        settings: &Settings,
        value: Values,
        lacking: Option<&'static str>,
        health: &Health,
        sink: &mut dyn Sink,
    ) {
        let protection = self.protection(settings);
        if let Some(torque) = protection.lower_torque(value) {
            sink.report(Report::TorqueLimit(drive, torque));
        }
        if std::mem::replace(&mut self.reported, true) {
            return;
        }
        let cautions = settings.cautions(self.data.operation, self.units, value).chain(protection.lower_limits(value));
        let was_read = |_: &ShortString| !settings.format_1;
        let guards =
            protection.lacking(value, lacking).into_iter().chain(protection::stop_cautions(value)).filter(was_read);
        for caution in self.data.shortfall(settings).into_iter().chain(cautions).chain(guards) {
            health.warn(short!("the drive {caution}"), sink);
        }
    }
}

/// Offers an acceleration for each ramp that is slower, and has not taken an earlier offer.
fn offer_ramps(settings: &Settings, acceleration: u32, objects: &mut dyn ObjectAccess) -> Stage {
    let mut stage = Stage::Done;
    for ramp in PROFILE_RAMPS.into_iter().filter(|ramp| !settings.leaves(*ramp)) {
        if objects.answer(ramp).is_some_and(|own| own < acceleration) {
            objects.write_sized(ramp, 4, acceleration, Need::Optional);
            objects.read(ramp, Need::Optional);
            stage = Stage::Ramps(acceleration);
        }
    }
    stage
}
