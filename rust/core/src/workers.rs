//! Threads, progress and interruption.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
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
            let mut items = locked(&items);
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

    /// Runs `task`, whose progress is not that of the whole.
    pub(crate) fn unreported<T>(&mut self, task: impl FnOnce(&mut Workers) -> T) -> T {
        let share_done = self.share_done;
        task(&mut Workers::new(self.threads, |_| (self.poll)(share_done)))
    }

    /// Runs `task`, unless it `is_off` before it begins, or by one of its polls.
    pub(crate) fn unless(
        &mut self,
        is_off: &AtomicBool,
        task: impl FnOnce(&mut Workers) -> Result<()>,
    ) -> Result<()> {
        let is_off = || is_off.load(Ordering::Relaxed);
        let mut workers = Workers::new(self.threads, |share| (self.poll)(share) && !is_off());
        let outcome = if is_off() { Ok(()) } else { task(&mut workers) };
        let share_done = workers.share_done;
        drop(workers);
        self.report(share_done);
        if is_off() { Ok(()) } else { outcome }
    }

    /// Runs a long `task` on every item, each with workers of its own. Threads take the items in
    /// order. Together they make up the rest of the progress.
    pub(crate) fn side_by_side<T, R: Send>(
        &mut self,
        items: impl ExactSizeIterator<Item = T> + Send,
        task: impl Fn(T, &mut Workers) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let (count, begin) = (items.len(), self.share_done);
        let threads = self.threads.min(count).max(1);
        let (inner, stopped) = (self.threads / threads, AtomicBool::new(false));
        let (items, shares) = (Mutex::new(items.enumerate()), Mutex::new(vec![0.0; count]));
        let work = |found: &Sender<_>, poll: &mut dyn FnMut()| {
            let next = || locked(&items).next().filter(|_| !stopped.load(Ordering::Relaxed));
            for (at, item) in std::iter::from_fn(next) {
                let mut workers = Workers::new(inner, |share| {
                    locked(&shares)[at] = share;
                    poll();
                    !stopped.load(Ordering::Relaxed)
                });
                let outcome = task(item, &mut workers);
                locked(&shares)[at] = workers.share_done;
                drop(workers);
                stopped.fetch_or(outcome.is_err(), Ordering::Relaxed);
                drop(found.send((at, outcome)));
                poll();
            }
        };
        let mut poll = || {
            let mean = locked(&shares).iter().sum::<f64>() / count as f64;
            self.report(begin + (1.0 - begin) * mean);
            if !stopped.load(Ordering::Relaxed) && self.look().is_err() {
                stopped.store(true, Ordering::Relaxed);
            }
        };
        let (sender, receiver) = mpsc::channel();
        let mut found = Vec::new();
        std::thread::scope(|scope| {
            for _ in 1..threads {
                let sender = sender.clone();
                let helper = move || work(&sender, &mut || ());
                drop(std::thread::Builder::new().spawn_scoped(scope, helper));
            }
            work(&sender, &mut poll);
            drop(sender);
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(outcome) => found.push(outcome),
                    Err(RecvTimeoutError::Timeout) => poll(),
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
        });
        // An error of one task interrupts the others, and must not hide behind theirs.
        found.sort_by_key(|(at, outcome)| (matches!(outcome, Err(Error::Interrupted)), *at));
        let found = found.into_iter().map(|it| it.1).collect::<Result<_>>()?;
        if stopped.into_inner() { Err(Error::Interrupted) } else { Ok(found) }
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

pub(crate) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
