//! Runs work in parallel and collects the results in order, in bounded memory.

use crate::error::Result;
use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// The number of items per thread that may be started ahead of the next item to be collected.
const LOOKAHEAD: usize = 8;

struct Queue<T> {
    started: usize,
    gathered: usize,
    waiting: BTreeMap<usize, T>,
    stopped: bool,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Releases the other threads if this one ends early, by an error or a panic.
struct StopGuard<'a, T>(&'a Mutex<Queue<T>>, &'a Condvar);

impl<T> Drop for StopGuard<'_, T> {
    fn drop(&mut self) {
        locked(self.0).stopped = true;
        self.1.notify_all();
    }
}

/// Makes items 0 to `count` − 1 on the current pool's threads, and hands them to `gather` in order.
pub fn in_order<T: Send>(
    count: usize,
    make: impl Fn(usize) -> T + Sync,
    gather: impl FnMut(T) -> Result<()> + Send,
) -> Result<()> {
    let queue = Mutex::new(Queue { started: 0, gathered: 0, waiting: BTreeMap::new(), stopped: false });
    let (progressed, gather, window) =
        (Condvar::new(), Mutex::new(gather), LOOKAHEAD * rayon::current_num_threads());
    let work = |_: rayon::BroadcastContext| {
        let _guard = StopGuard(&queue, &progressed);
        loop {
            let too_far = |queue: &mut Queue<T>| !queue.stopped && queue.started >= queue.gathered + window;
            let mut state =
                progressed.wait_while(locked(&queue), too_far).unwrap_or_else(PoisonError::into_inner);
            if state.stopped || state.started == count {
                return Ok(());
            }
            let number = state.started;
            state.started += 1;
            drop(state);
            let item = make(number);
            state = locked(&queue);
            state.waiting.insert(number, item);
            // Only one thread can take the next item, so the other threads continue working.
            while let Some(item) = {
                let next = state.gathered;
                state.waiting.remove(&next)
            } {
                drop(state);
                locked(&gather)(item)?;
                state = locked(&queue);
                state.gathered += 1;
                progressed.notify_all();
            }
        }
    };
    rayon::broadcast(work).into_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn items_arrive_in_order_and_an_error_stops_the_work() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
        let mut seen = Vec::new();
        let keep = |item| {
            seen.push(item);
            Ok(())
        };
        pool.install(|| in_order(5000, |number| number, keep)).unwrap();
        assert_eq!(seen, (0..5000).collect::<Vec<_>>());
        let fail = |item| if item == 40 { Err(Error::failure("full".into())) } else { Ok(()) };
        assert!(pool.install(|| in_order(usize::MAX / 2, |number| number, fail)).is_err());
    }
}
