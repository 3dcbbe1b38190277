//! Tests of the communicators' lock and traffic counters, on a mock transport.

use super::transport::{Envelope, Transport};
use super::{Communicator, Exchange, Reduction};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};
use std::thread::{self, ThreadId};
use std::time::Duration;

/// Rank 0 of two. Rank 1 adds nothing to an all-reduce, and each of its messages is `[1.0]`.
#[derive(Clone, Default)]
struct MockTransport {
    /// The thread of each call in progress. Receives nest within a send, on the same thread.
    callers: Arc<Mutex<Vec<ThreadId>>>,
    /// The number of calls that began while another thread was in a call.
    overlaps: Arc<AtomicUsize>,
}

impl MockTransport {
    /// Runs `body` as a call that lasts long enough for other threads to run into it.
    fn call<T>(&self, body: impl FnOnce() -> T) -> T {
        let this_thread = thread::current().id();
        {
            let mut callers = self.callers.lock().unwrap();
            if callers.iter().any(|&caller| caller != this_thread) {
                self.overlaps.fetch_add(1, SeqCst);
            }
            callers.push(this_thread);
        }
        thread::sleep(Duration::from_micros(100));
        let result = body();
        let mut callers = self.callers.lock().unwrap();
        let position = callers.iter().position(|&caller| caller == this_thread);
        callers.swap_remove(position.unwrap());
        result
    }
}

impl Transport for MockTransport {
    fn rank(&self) -> usize {
        self.call(|| 0)
    }

    fn size(&self) -> usize {
        self.call(|| 2)
    }

    fn send(&self, _: &[Envelope], _: &[f64], while_pending: &mut dyn FnMut()) {
        self.call(while_pending);
    }

    fn probe(&self, _: usize) -> usize {
        self.call(|| 1)
    }

    fn receive(&self, _: usize, values: &mut [f64]) {
        self.call(|| values.fill(1.0));
    }

    fn all_reduce(&self, _: Reduction, local: &[f64], global: &mut [f64]) {
        self.call(|| global.copy_from_slice(local));
    }

    fn barrier(&self) {
        self.call(|| ());
    }

    fn split(&self, _: usize) -> Box<dyn Transport> {
        Box::new(self.call(|| self.clone()))
    }
}

/// Sends rank 1 three values, and receives one message from it.
struct ExchangeWithRankOne;

impl Exchange for ExchangeWithRankOne {
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)> {
        std::iter::once((1, 3))
    }

    fn pack(&self, _: usize, values: &mut [f64]) {
        values.fill(2.0);
    }

    fn sender(&self, index: usize) -> Option<usize> {
        (index == 0).then_some(1)
    }

    fn unpack(&mut self, _: usize, values: &[f64]) {
        assert_eq!(values, [1.0]);
    }
}

/// Every operation of a communicator that calls its transport directly.
const OPERATIONS: [fn(&Communicator); 6] = [
    |comm| assert_eq!(comm.sum([2.0]), [2.0]),
    |comm| comm.exchange(&mut ExchangeWithRankOne),
    |comm| assert_eq!(comm.send_receive(vec![2.0], Some(1), 0..2), [[2.0], [1.0]]),
    |comm| assert!(comm.sparse_all_to_all(vec![(1, vec![2.0])]).is_empty()),
    |comm| assert_eq!(comm.broadcast(vec![2.0, 3.0]), [2.0, 3.0]),
    |comm| assert_eq!(comm.split(0).size, 2),
];

#[test]
fn calls_never_overlap_when_threads_share_a_communicator_and_its_split() {
    let mock = MockTransport::default();
    let world = Communicator::world(Box::new(mock.clone()));
    let split = world.split(0);
    let start = &Barrier::new(2 * OPERATIONS.len());
    thread::scope(|scope| {
        for comm in [&world, &split] {
            for operation in OPERATIONS {
                scope.spawn(move || {
                    start.wait();
                    (0..20).for_each(|_| operation(comm));
                });
            }
        }
    });
    world.shut_down(|| assert!(split.shared.try_lock().is_err()));
    assert_eq!(mock.overlaps.load(SeqCst), 0);
}

#[test]
fn the_mock_detects_overlapping_calls() {
    let mock = MockTransport::default();
    mock.call(|| {
        thread::scope(|scope| {
            scope.spawn(|| mock.barrier());
        });
    });
    assert_eq!(mock.overlaps.load(SeqCst), 1);
}

#[test]
fn traffic_includes_splits_and_leaves_out_set_up_messages() {
    let world = Communicator::world(Box::new(MockTransport::default()));
    let split = world.split(0);
    for operation in OPERATIONS {
        operation(&split);
    }
    let traffic = world.traffic();
    assert_eq!((traffic.messages, traffic.bytes), (1, 24));
    // The sum, the sparse all-to-all and the broadcast count one all-reduce each.
    assert_eq!(traffic.reductions, 3);
}

/// Rank 0 of this many, all of which hold the same values, each in its own place of an all-gather.
struct IdenticalRanks(usize);

impl Transport for IdenticalRanks {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        self.0
    }

    fn send(&self, _: &[Envelope], _: &[f64], _: &mut dyn FnMut()) {}

    fn probe(&self, _: usize) -> usize {
        0
    }

    fn receive(&self, _: usize, _: &mut [f64]) {}

    fn all_reduce(&self, _: Reduction, local: &[f64], global: &mut [f64]) {
        global.fill(local[0]);
    }

    fn barrier(&self) {}

    fn split(&self, _: usize) -> Box<dyn Transport> {
        Box::new(Self(self.0))
    }
}

impl Communicator {
    pub fn with_identical_ranks(ranks: usize) -> Self {
        Self::world(Box::new(IdenticalRanks(ranks)))
    }
}
