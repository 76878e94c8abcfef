//! Threads, progress and interruption.

use std::sync::Mutex;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// Work between two looks at the time. A unit of work is about one cost read.
const WORK_PER_LOOK: usize = 1 << 17;
/// Less work than this does not pay for starting a thread.
const WORK_PER_THREAD: usize = 1 << 19;

/// The caller's threads and its callback, which gets the share done and returns whether to go on.
///
/// The callback runs on the calling thread only. Threads are scoped, so none outlives a call and
/// a forked child inherits no pool.
pub struct Workers<'a> {
    threads: usize,
    poll: Box<dyn FnMut(f64) -> bool + 'a>,
    share_done: f64,
    work: usize,
    polled: Instant,
}

impl<'a> Workers<'a> {
    pub fn new(threads: usize, poll: impl FnMut(f64) -> bool + 'a) -> Self {
        let poll = Box::new(poll);
        Self { threads: threads.max(1), poll, share_done: 0.0, work: 0, polled: Instant::now() }
    }

    /// How many threads that much work is worth.
    pub(crate) fn threads_for(&self, work: usize) -> usize {
        self.threads.min(work / WORK_PER_THREAD).max(1)
    }

    /// The share never falls, even if one solver takes over from another and begins again.
    pub(crate) fn report(&mut self, share_done: f64) {
        self.share_done = crate::Value::greatest(self.share_done, share_done);
    }

    /// Counts work done, and polls the caller when it is time.
    #[inline]
    pub(crate) fn tick(&mut self, work: usize) -> Result<()> {
        self.work += work;
        if self.work < WORK_PER_LOOK { Ok(()) } else { self.look() }
    }

    #[cold]
    fn look(&mut self) -> Result<()> {
        self.work = 0;
        if self.polled.elapsed() >= POLL_INTERVAL {
            if !(self.poll)(self.share_done) {
                return Err(Error::Interrupted);
            }
            self.polled = Instant::now();
        }
        Ok(())
    }

    /// Runs `task` on every item, each worth `work`, in no fixed order.
    pub(crate) fn for_each<T>(
        &mut self,
        mut items: impl ExactSizeIterator<Item = T> + Send,
        work: usize,
        task: impl Fn(T) + Sync,
    ) -> Result<()> {
        let threads = self.threads_for(items.len().saturating_mul(work)).min(items.len());
        if threads <= 1 {
            return items.try_for_each(|item| {
                task(item);
                self.tick(work)
            });
        }
        let items = Mutex::new(items);
        let stopped = AtomicBool::new(false);
        let next = || {
            let mut items = items.lock().unwrap_or_else(PoisonError::into_inner);
            if stopped.load(Ordering::Relaxed) { None } else { items.next() }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // If the system refuses a thread, the others do its share.
                let helper = || std::iter::from_fn(next).for_each(&task);
                drop(std::thread::Builder::new().spawn_scoped(scope, helper));
            }
            let outcome = std::iter::from_fn(next).try_for_each(|item| {
                task(item);
                self.tick(work)
            });
            stopped.store(true, Ordering::Relaxed);
            outcome
        })
    }

    /// A stable sort by a float key. It works in pieces, for the threads and for interruption.
    pub(crate) fn sort<T: Send>(
        &mut self,
        items: &mut [T],
        key: impl Fn(&T) -> f64 + Sync,
    ) -> Result<()> {
        // The standard sort finds the sorted pieces, and only merges them.
        let mut piece = items.len().div_ceil(self.threads).clamp(1, 1 << 20);
        loop {
            let sort = |part: &mut [T]| part.sort_by(|a, b| key(a).total_cmp(&key(b)));
            self.for_each(items.chunks_mut(piece), 32 * piece, sort)?;
            if piece >= items.len() {
                return Ok(());
            }
            piece *= 4;
        }
    }
}
