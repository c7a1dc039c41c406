//! The serial and TCP buses that carry only sensors. They run on Tokio beside the control loop, which never waits for them.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::mpsc;
use std::thread::JoinHandle;
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};
use tokio::sync::watch;

use super::bus_driver::BusDriver;
use super::io::{BusInput, Deliver};
use super::{ports, realtime};
use crate::devices::Wiring;
use crate::error::{Error, Result};
use crate::protocol::Time;
use crate::text::ShortString;
use crate::transport::{PortError, serial};

const QUEUE: usize = 4096;

pub struct AcyclicIo {
    inputs: Consumer<BusInput>,
    /// Each change asks for the lost ports to be opened again; dropping it ends the thread.
    reconnects: Option<watch::Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

/// What the tasks of all side buses share.
struct Shared {
    wiring: Wiring,
    cycle: Time,
    captured: bool,
    epoch: Instant,
    inputs: RefCell<Producer<BusInput>>,
}

impl AcyclicIo {
    pub fn open(wiring: &Wiring, cycle: Time, captured: bool, epoch: Instant) -> Result<Self> {
        let (producer, inputs) = RingBuffer::new(QUEUE);
        let (reconnects, asked) = watch::channel(());
        let (opened, outcome) = mpsc::channel();
        let shared = Shared { wiring: wiring.clone(), cycle, captured, epoch, inputs: RefCell::new(producer) };
        let thread = super::thread::spawn("sensors", move || {
            if let Err(error) = serve_all(shared, &asked, &opened) {
                let _ = opened.send(Err(error));
            }
        })?;
        outcome.recv().unwrap_or_else(|_| Err(Error::fault("the sensors' thread ended at once")))?;
        Ok(Self { inputs, reconnects: Some(reconnects), thread: Some(thread) })
    }

    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }

    pub fn collect(&mut self, deliver: Deliver) {
        for _ in 0..self.inputs.slots() {
            self.inputs.pop().map(&mut *deliver).ok();
        }
    }

    /// The thread ends only once this has been dropped too.
    pub fn reconnector(&self) -> Reconnector {
        Reconnector(self.reconnects.clone())
    }
}

/// Asks for the lost ports to be opened again. It takes a lock, so the control thread must not use it.
pub struct Reconnector(Option<watch::Sender<()>>);

impl Reconnector {
    pub fn reconnect(&self) {
        self.0.iter().for_each(|reconnects| reconnects.send_replace(()));
    }
}

impl Drop for AcyclicIo {
    fn drop(&mut self) {
        self.reconnects = None;
        // A panic there has already shown as a lost sensor.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve_all(shared: Shared, asked: &watch::Receiver<()>, opened: &mpsc::Sender<Result<()>>) -> Result<()> {
    realtime::prefer_this_thread(realtime::SENSOR_PRIORITY);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::fault)?;
    let (_inside, tasks, shared) = (runtime.enter(), tokio::task::LocalSet::new(), Rc::new(shared));
    for bus in (0..shared.wiring.buses.len()).filter(|bus| !shared.wiring.is_cyclic(*bus)) {
        let stream = ports::stream(&shared.wiring.buses[bus])?;
        tasks.spawn_local(serve(shared.clone(), bus, stream, asked.clone()));
    }
    let _ = opened.send(Ok(()));
    runtime.block_on(tasks);
    Ok(())
}

async fn serve(shared: Rc<Shared>, bus: usize, first: ports::Stream, mut asked: watch::Receiver<()>) {
    // If the loop has stopped collecting, it will find the samples' age too great when it resumes.
    let deliver = &mut |input| drop(shared.inputs.borrow_mut().push(input));
    let mut opened = Ok(first);
    loop {
        let mut driver = BusDriver::new(&shared.wiring, bus, shared.cycle, shared.captured);
        match opened {
            Ok(stream) => exchange(&mut driver, stream, shared.epoch, &mut asked, deliver).await,
            Err(error) => driver.lose(ShortString::new(Error::message(&error)), deliver),
        }
        if asked.changed().await.is_err() {
            return;
        }
        opened = ports::reopen_stream(shared.wiring.buses[bus].clone()).await;
    }
}

/// Ends, and releases the port, when that is lost or the session is over.
async fn exchange(
    driver: &mut BusDriver,
    mut stream: ports::Stream,
    epoch: Instant,
    asked: &mut watch::Receiver<()>,
    deliver: Deliver<'_>,
) {
    let mut buffer = [0; 1024];
    while !driver.is_lost() {
        let due = epoch + driver.deadline().unwrap_or(epoch.elapsed() + Time::from_secs(1));
        let read = tokio::select! {
            // What has arrived is read before any timeout is looked at.
            biased;
            changed = asked.changed() => if changed.is_err() { return } else { continue },
            read = stream.read(&mut buffer) => Some(read),
            () = tokio::time::sleep_until(due.into()) => None,
        };
        let line = &mut |traffic: crate::traffic::Traffic<'_>| stream.send_now(traffic);
        match read.map(|read| serial::received(read, &buffer)) {
            Some(Ok(Some(traffic))) => driver.receive(epoch.elapsed(), traffic, line, deliver),
            Some(Err(PortError::Lost(cause))) => driver.lose(cause, deliver),
            _ => {}
        }
        driver.wake_if_due(epoch.elapsed(), line, deliver);
    }
}
