//! Which request a cyclic reply answers, when replies carry no number.
//!
//! A reply is credited to the oldest open request, which is right however late it comes. After a lost frame
//! that request is too old: the window still holds the true instant, but is wider. So while requests stay open,
//! the device is asked a question of another kind, a fence. It answers in order, so whatever was asked before
//! the fence and is still open at its reply was lost.

use std::collections::VecDeque;

use super::Time;
use crate::signal::sample::Window;

const MOST_OPEN: usize = 4096;
const FENCE_SPACING: Time = Time::from_millis(20);
const FENCE_RETRY: Time = Time::from_millis(100);

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stamp {
    pub cycle: u64,
    /// `latched` only if no other request was open, so that `cycle` is certain.
    pub window: Window,
}

struct Request {
    cycle: u64,
    asked: Time,
}

pub struct Latch {
    open: VecDeque<Request>,
    /// How long a device is given to reply before a fence may overtake that reply.
    reply_time: Time,
    /// The requests up to this time are settled by the fence that is under way.
    fence: Option<Time>,
    next_fence: Time,
    fences: usize,
}

impl Latch {
    pub fn new(cycle: Time) -> Self {
        let open = VecDeque::with_capacity(MOST_OPEN);
        Self { open, reply_time: cycle / 2, fence: None, next_fence: Time::ZERO, fences: 0 }
    }

    pub fn clear(&mut self) {
        self.open.clear();
        self.fence = None;
    }

    pub fn requested(&mut self, now: Time, cycle: u64) {
        if self.open.len() == MOST_OPEN {
            self.open.pop_front();
        }
        self.open.push_back(Request { cycle, asked: now });
    }

    /// `None` if nothing was asked, as for a duplicate.
    pub fn replied(&mut self, now: Time) -> Option<Stamp> {
        let Request { cycle, asked } = self.open.pop_front()?;
        let latched = self.open.is_empty();
        if latched {
            self.reply_time = self.reply_time.min(now.saturating_sub(asked) / 2);
        }
        Some(Stamp { cycle, window: Window { from: asked.as_secs_f64(), to: now.as_secs_f64(), latched } })
    }

    /// Whether to send a fence now. Call it after a reply.
    pub fn wants_fence(&mut self, now: Time) -> bool {
        if self.open.is_empty() || now < self.next_fence {
            return false;
        }
        // A repeated fence claims no more than the first, whose reply may yet come.
        self.fence.get_or_insert(now.saturating_sub(self.reply_time));
        self.next_fence = now + FENCE_RETRY;
        true
    }

    /// The question to ask as the fence. It changes, so that an old answer is not taken for a new one.
    pub fn question<T: Copy>(&self, questions: &[T]) -> T {
        questions[self.fences % questions.len()]
    }

    /// Gives up the requests up to this time, since the device has answered a later question.
    pub fn settle(&mut self, until: Time) {
        while self.open.front().is_some_and(|request| request.asked <= until) {
            self.open.pop_front();
        }
    }

    pub fn fence_answered(&mut self, now: Time) {
        let Some(settled) = self.fence.take() else { return };
        self.settle(settled);
        self.fences += 1;
        self.next_fence = if self.open.is_empty() { now } else { now + FENCE_SPACING };
    }
}
