//! A device's `Status`, reported whenever it changes.

use super::Sink;
use crate::signal::device::{DeviceId, Report, Status};
use crate::text::ShortString;

pub struct Health {
    id: DeviceId,
    status: Status,
    /// The device restarted, or stopped taking part. Only a reset ends this.
    lost: bool,
    /// The last thing that the sensor sent was of no use.
    rejected: bool,
}

impl Health {
    pub fn new(id: DeviceId) -> Self {
        Self { id, status: Status::default(), lost: false, rejected: false }
    }

    pub fn is_ready(&self) -> bool {
        self.status.ready
    }

    pub fn is_lost(&self) -> bool {
        self.lost
    }

    /// Reports the failure once, until `reconnect`.
    pub fn lose(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        if !std::mem::replace(&mut self.lost, true) {
            self.fail(cause, sink);
        }
    }

    pub fn reconnect(&mut self) {
        self.lost = false;
    }

    pub fn ready(&mut self, state: ShortString, blocked: ShortString, sink: &mut dyn Sink) {
        self.update(Status { ready: true, state, blocked, ..self.status }, sink);
    }

    pub fn waiting(&mut self, state: &str, blocked: ShortString, sink: &mut dyn Sink) {
        self.update(Status { ready: false, state: ShortString::new(state), blocked, ..self.status }, sink);
    }

    /// Counts an error. Only the first, tenth, hundredth and so on are told, so that a bad line floods no log.
    pub fn error(&mut self, cause: impl std::fmt::Display, sink: &mut dyn Sink) {
        let errors = self.status.errors.saturating_add(1);
        self.update(Status { errors, ..self.status }, sink);
        if errors == 1 {
            self.warn(ShortString::new(cause), sink);
        } else if errors == 10_u32.pow(errors.ilog10()) {
            self.warn(ShortString::new(format_args!("{cause} ({errors} errors so far)")), sink);
        }
    }

    /// Counts something that a sensor sent and that gave no reading. From the second in a row it is also the
    /// sensor's obstacle, so that a fault for the age of its samples can name it.
    pub fn reject(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        if std::mem::replace(&mut self.rejected, true) && self.status.ready {
            self.status.blocked = cause;
        }
        self.error(cause, sink);
    }

    /// Notes a sensor's reading. The first one makes it ready, in this `state`.
    pub fn accept(&mut self, state: &str, sink: &mut dyn Sink) {
        if std::mem::take(&mut self.rejected) || !self.status.ready {
            self.ready(ShortString::new(state), ShortString::default(), sink);
        }
    }

    pub fn warn(&self, text: ShortString, sink: &mut dyn Sink) {
        sink.report(Report::Warning(self.id, text));
    }

    /// Reports a fault of a device that still communicates.
    pub fn fault(&self, cause: ShortString, sink: &mut dyn Sink) {
        sink.report(Report::Fault(self.id, cause));
    }

    /// Reports a fault that leaves the device unusable.
    pub fn fail(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        self.waiting("failed", cause, sink);
        self.fault(cause, sink);
    }

    fn update(&mut self, status: Status, sink: &mut dyn Sink) {
        if status != self.status {
            self.status = status;
            sink.report(Report::Status(self.id, status));
        }
    }
}
