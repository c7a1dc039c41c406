//! Load drives. A load comes on gently once the driving axes hold, and comes off first in every stop.

use super::Safety;
use crate::safety::config::LoadConfig;
use crate::safety::state::State;
use crate::signal::device::{Demand, DeviceId, SetPoint};

/// The seconds in which a load rises to its full torque.
const RISE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LoadState {
    /// The share of its torque that passes the gate.
    share: f64,
    /// A stop has taken it off. It stays off until the next enable or the next motion.
    released: bool,
    /// It has had a fault of its own, so it may be turning by itself.
    at_fault: bool,
}

impl Safety {
    /// From 0 to 1. A drive that is no load has all of its torque.
    pub fn load_share(&self, drive: usize) -> f64 {
        self.drives[drive].load.map_or(1.0, |load| load.share)
    }

    pub(super) fn raise_loads(&mut self) {
        for (drive, config) in self.drives.iter_mut().zip(&self.config.drives) {
            let (Some(load), Some(LoadConfig { acts_at_rest })) = (&mut drive.load, config.load) else { continue };
            let is_on =
                !load.released && (self.state == State::Moving || (self.state == State::Holding && acts_at_rest));
            load.share = if is_on { (load.share + self.config.cycle / RISE).min(1.0) } else { 0.0 };
        }
    }

    fn loads(&mut self) -> impl Iterator<Item = &mut LoadState> {
        self.drives.iter_mut().filter_map(|drive| drive.load.as_mut())
    }

    pub(super) fn release_loads(&mut self) {
        self.loads().for_each(|load| *load = LoadState { share: 0.0, released: true, ..*load });
    }

    pub(super) fn permit_loads(&mut self) {
        self.loads().for_each(|load| *load = LoadState { released: false, at_fault: false, ..*load });
    }

    pub(super) fn note_load_fault(&mut self, device: Option<DeviceId>) {
        if let Some(DeviceId::Drive(drive)) = device
            && let Some(load) = &mut self.drives[drive].load
        {
            load.at_fault = true;
        }
    }

    /// Two drives that brake one shaft would work against each other through the mechanism. So in a quick stop a load
    /// has no torque, and brakes only after a fault of its own, or once the driving axes rest.
    pub(super) fn load_in_quick_stop(&self, load: LoadState) -> Demand {
        let mut driving = self.drives.iter().filter(|drive| drive.load.is_none());
        match load.at_fault || driving.all(|drive| drive.monitor.has_rested_for(super::stop::SETTLE)) {
            true => Demand::QuickStop,
            false => Demand::Follow(SetPoint::default()),
        }
    }
}
