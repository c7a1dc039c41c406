//! Opens and closes ports for the control loop, since either can block for as long as a USB adapter likes.

use std::thread::JoinHandle;

use rtrb::{Consumer, Producer, RingBuffer};

use super::acyclic_io::Reconnector;
use super::bus_driver::BusDriver;
use super::{ports, thread};
use crate::devices::Wiring;
use crate::error::Result;
use crate::protocol::Time;
use crate::text::ShortString;
use crate::transport::Port;

pub enum Job {
    Close(Box<dyn Port>),
    Free(BusDriver),
    /// Open this cyclic bus again.
    Reopen(usize),
    /// Have the sensors' thread open its lost ports again.
    ReopenAcyclic,
}

pub struct Reopened {
    pub driver: BusDriver,
    pub port: std::result::Result<Box<dyn Port>, ShortString>,
}

pub struct PortThread {
    /// Dropping it ends the thread.
    jobs: Option<Producer<Job>>,
    reopened: Consumer<Reopened>,
    thread: Option<JoinHandle<()>>,
}

impl PortThread {
    pub fn start(wiring: Wiring, cycle: Time, captured: bool, acyclic: Reconnector) -> Result<Self> {
        // Each bus has at most a closing, a freeing and an opening under way.
        let (jobs, mut queue) = RingBuffer::new(4 * wiring.buses.len() + 16);
        let (mut results, reopened) = RingBuffer::new(wiring.buses.len().max(1));
        let thread = thread::spawn("ports", move || {
            loop {
                let is_last_round = queue.is_abandoned();
                while let Ok(job) = queue.pop() {
                    match job {
                        Job::Close(port) => drop(port),
                        Job::Free(driver) => drop(driver),
                        Job::Reopen(bus) => {
                            let port =
                                ports::reopen(&wiring.buses[bus]).map_err(|error| ShortString::new(error.message()));
                            let _ =
                                results.push(Reopened { driver: BusDriver::new(&wiring, bus, cycle, captured), port });
                        }
                        Job::ReopenAcyclic => acyclic.reconnect(),
                    }
                }
                if is_last_round {
                    return;
                }
                std::thread::park();
            }
        })?;
        Ok(Self { jobs: Some(jobs), reopened, thread: Some(thread) })
    }

    /// Neither waits nor allocates.
    pub fn submit(&mut self, job: Job) {
        let _ = self.jobs.as_mut().map(|jobs| jobs.push(job));
        self.thread.iter().for_each(|thread| thread.thread().unpark());
    }

    pub fn take_reopened(&mut self) -> Option<Reopened> {
        self.reopened.pop().ok()
    }
}

impl Drop for PortThread {
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
