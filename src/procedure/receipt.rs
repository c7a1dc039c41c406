//! Carries a procedure's result out of the session's thread.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::context::Context;
use super::interface::{Abort, AnyProcedure, Intent, OnStop, Procedure, Step};
use super::plots::Plots;

struct Shared<P: Procedure> {
    procedure: P,
    result: Result<P::Output, Abort>,
}

/// The caller's share in a procedure that a session runs.
pub struct Receipt<P: Procedure>(Arc<Mutex<Shared<P>>>);

/// The first part goes to a session or into a sequence, and the second gives its result.
pub fn with_receipt<P: Procedure<Output: Send> + 'static>(procedure: P) -> (AnyProcedure, Receipt<P>) {
    let shared = Arc::new(Mutex::new(Shared { procedure, result: Err(Abort::Ended) }));
    (Box::new(Reporting(Receipt(shared.clone()))), Receipt(shared))
}

impl<P: Procedure> Receipt<P> {
    fn lock(&self) -> MutexGuard<'_, Shared<P>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the result. Before the procedure has ended, that is `Abort::Ended`.
    pub fn take(&self) -> Result<P::Output, Abort> {
        std::mem::replace(&mut self.lock().result, Err(Abort::Ended))
    }

    /// Reads how far the procedure has come.
    pub fn inspect<T>(&self, read: impl FnOnce(&P) -> T) -> T {
        read(&self.lock().procedure)
    }
}

struct Reporting<P: Procedure>(Receipt<P>);

impl<P: Procedure<Output: Send>> Procedure for Reporting<P> {
    type Output = ();

    fn observe(&mut self, context: &mut Context) -> Step<()> {
        let mut shared = self.0.lock();
        Ok(shared.procedure.observe(context)?.map(|output| shared.result = Ok(output)))
    }

    fn intent(&self) -> Intent {
        self.0.inspect(P::intent)
    }

    fn prompt(&self) -> Option<String> {
        self.0.inspect(P::prompt)
    }

    fn plots(&self) -> Option<Arc<Plots>> {
        self.0.inspect(P::plots)
    }

    fn confirm(&mut self) {
        self.0.lock().procedure.confirm();
    }

    fn on_stop(&mut self) -> OnStop {
        self.0.lock().procedure.on_stop()
    }

    fn aborted(&mut self, cause: &Abort) {
        let mut shared = self.0.lock();
        shared.procedure.aborted(cause);
        shared.result = Err(cause.clone());
    }
}
