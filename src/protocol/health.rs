//! A device's `Status`, reported whenever it changes.

use super::Sink;
use crate::device::{DeviceId, Report, Status};
use crate::text::Words;

pub struct Health {
    id: DeviceId,
    status: Status,
}

impl Health {
    pub fn new(id: DeviceId) -> Self {
        Self { id, status: Status::default() }
    }

    pub fn is_ready(&self) -> bool {
        self.status.ready
    }

    pub fn ready(&mut self, state: Words, blocked: Words, sink: &mut dyn Sink) {
        self.update(Status { ready: true, state, blocked, ..self.status }, sink);
    }

    pub fn waiting(&mut self, state: &str, blocked: Words, sink: &mut dyn Sink) {
        self.update(Status { ready: false, state: Words::new(state), blocked, ..self.status }, sink);
    }

    /// Counts an error. Only the first, tenth, hundredth and so on are told, so that a bad line floods no log.
    pub fn error(&mut self, cause: impl std::fmt::Display, sink: &mut dyn Sink) {
        let errors = self.status.errors.saturating_add(1);
        self.update(Status { errors, ..self.status }, sink);
        if errors == 1 {
            self.warn(Words::new(cause), sink);
        } else if errors == 10_u32.pow(errors.ilog10()) {
            self.warn(Words::new(format_args!("{cause} ({errors} errors so far)")), sink);
        }
    }

    pub fn warn(&self, text: Words, sink: &mut dyn Sink) {
        sink.report(Report::Warning(self.id, text));
    }

    /// A fault of a device that still communicates.
    pub fn fault(&self, cause: Words, sink: &mut dyn Sink) {
        sink.report(Report::Fault(self.id, cause));
    }

    /// A fault that leaves the device unusable.
    pub fn fail(&mut self, cause: Words, sink: &mut dyn Sink) {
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
