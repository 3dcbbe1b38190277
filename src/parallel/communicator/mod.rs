//! The communicator: the ranks of a run, which are one process alone or several under MPI.
//!
//! Unless its comment says otherwise, a method that communicates is collective: all ranks must
//! call it, in the same order.
//!
//! All transports of a process are owned by one mutex, so a transport can be reached only through
//! its guard, and MPI calls never overlap. The mutex is not reentrant: code that holds the guard
//! calls [`SharedState`] or the transport, never another method of [`Communicator`].

mod collectives;
mod launch;
#[cfg(feature = "mpi")]
mod mpi;
mod placement;
mod point_to_point;
mod process_grid;
mod shared;
#[cfg(test)]
mod tests;
mod transport;

pub use launch::{is_root_process, with_communicator};
pub use placement::{ranks_on_host_with, ranks_sharing_cores};
pub use point_to_point::Exchange;
pub use process_grid::{Partition, ProcessGrid};
pub use shared::Traffic;
pub use transport::Reduction;

use shared::SharedState;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use transport::Transport;

/// A group of ranks that communicate, like an `MPI_Comm`. Clones refer to the same group.
#[derive(Clone)]
pub struct Communicator {
    pub rank: usize,
    pub size: usize,
    /// An index into [`SharedState::transports`]. `None` if this is the only rank.
    transport: Option<usize>,
    shared: Arc<Mutex<SharedState>>,
}

impl Communicator {
    /// The communicator of this process alone, which needs no MPI.
    pub fn serial() -> Self {
        Self {
            rank: 0,
            size: 1,
            transport: None,
            shared: Arc::default(),
        }
    }

    /// The communicator of all ranks. Make only one for a process, since each has a lock of its own.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    fn world(transport: Box<dyn Transport>) -> Self {
        let serial = Self::serial();
        serial.with_transport(&mut serial.lock(), transport)
    }

    /// A communicator on `transport` that shares this one's lock, whose guard gives `shared`.
    fn with_transport(&self, shared: &mut SharedState, transport: Box<dyn Transport>) -> Self {
        let rank = transport.rank();
        let size = transport.size();
        let index = shared.transports.len();
        shared.transports.push(transport);
        Self {
            rank,
            size,
            transport: (size > 1).then_some(index),
            shared: self.shared.clone(),
        }
    }

    /// The communicator of the ranks that give the same colour, in their present order
    /// (`MPI_Comm_split`). It shares this communicator's lock, buffers and traffic counters.
    pub fn split(&self, colour: usize) -> Self {
        let Some(index) = self.transport else {
            return self.clone();
        };
        let mut shared = self.lock();
        let transport = shared.transports[index].split(colour);
        self.with_transport(&mut shared, transport)
    }

    /// Waits at a barrier for all ranks, drops every transport, and runs `finalize` under the lock.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    fn shut_down(self, finalize: impl FnOnce()) {
        let mut shared = self.lock();
        if let Some(index) = self.transport {
            shared.transports[index].barrier();
        }
        shared.transports.clear();
        finalize();
    }

    fn lock(&self) -> MutexGuard<'_, SharedState> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether this is rank 0, which writes the files and prints the messages.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn traffic(&self) -> Traffic {
        self.lock().traffic
    }

    /// Resets the counters to an earlier reading, to leave out the communication since then.
    pub fn set_traffic(&self, traffic: Traffic) {
        self.lock().traffic = traffic;
    }

    /// The memory of this rank's send and receive buffers.
    pub fn buffer_bytes(&self) -> usize {
        let shared = self.lock();
        shared.send_buffer.bytes() + shared.receive_buffer.bytes()
    }
}
