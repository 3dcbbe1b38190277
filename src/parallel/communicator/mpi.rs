//! The MPI transport, and MPI's initialisation and finalisation. No other file calls MPI.
//!
//! MPI runs at the level `MPI_THREAD_SERIALIZED`: any thread may call it, but never two at once.
//! The communicators' lock ensures that, from the first communicator to `MPI_Finalize`. The one
//! call outside the lock is the `MPI_Abort` of [`abort_on_panic`].

use super::Communicator;
use super::transport::{Envelope, Reduction, Transport};
use crate::error::{Error, Result};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Equivalence, Source};
use std::mem::ManuallyDrop;

/// An `MPI_Comm`. It is not freed before `MPI_Finalize`, because `MPI_Comm_free` is collective.
struct MpiTransport(ManuallyDrop<SimpleCommunicator>);

// SAFETY: at `MPI_THREAD_SERIALIZED` any thread may use an `MPI_Comm`, provided that no two MPI
// calls overlap. Every `MpiTransport` is owned by the one mutex that the world communicator shares
// with its splits, and dropping one calls no MPI function.
unsafe impl Send for MpiTransport {}

impl MpiTransport {
    fn boxed(comm: SimpleCommunicator) -> Box<dyn Transport> {
        Box::new(Self(ManuallyDrop::new(comm)))
    }
}

/// Runs `work` with the world communicator, between `MPI_Init_thread` and `MPI_Finalize`.
pub fn with_world<T>(work: impl FnOnce(Communicator) -> T) -> Result<T> {
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Serialized)
        .filter(|(_, level)| *level >= Threading::Serialized)
    else {
        return Err(Error::Failed(
            "this MPI library does not support threads; build with one that does".into(),
        ));
    };
    abort_on_panic();
    let world = Communicator::world(MpiTransport::boxed(universe.world()));
    let result = work(world.clone());
    // The launcher may kill all ranks once one exits, so all wait until the root has printed.
    world.shut_down(|| drop(universe));
    Ok(result)
}

/// Makes a panic abort all ranks, since a rank that unwound would leave the others waiting for it.
///
/// The hook must not take the communicators' lock. It runs before unwinding, so the panicking
/// thread may hold the lock itself, or another thread may hold it in a call that will never
/// complete. `MPI_Abort` may thus overlap another MPI call, but it ends the process, and nothing
/// uses that call's result.
fn abort_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(1)
    }));
}

impl Transport for MpiTransport {
    fn rank(&self) -> usize {
        self.0.rank() as usize
    }

    fn size(&self) -> usize {
        self.0.size() as usize
    }

    /// Recurses over the envelopes, so that the requests live on the stack and nothing is allocated.
    fn send(&self, envelopes: &[Envelope], values: &[f64], while_pending: &mut dyn FnMut()) {
        let Some((&Envelope { rank, len }, rest)) = envelopes.split_first() else {
            return while_pending();
        };
        mpi::request::scope(|scope| {
            let request = self
                .0
                .process_at_rank(rank as i32)
                .immediate_send(scope, &values[..len]);
            self.send(rest, &values[len..], while_pending);
            request.wait_without_status();
        });
    }

    fn probe(&self, source: usize) -> usize {
        let status = self.0.process_at_rank(source as i32).probe();
        status.count(f64::equivalent_datatype()) as usize
    }

    fn receive(&self, source: usize, values: &mut [f64]) {
        self.0.process_at_rank(source as i32).receive_into(values);
    }

    fn all_reduce(&self, operation: Reduction, local: &[f64], global: &mut [f64]) {
        let operation = match operation {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        self.0.all_reduce_into(local, global, operation);
    }

    fn barrier(&self) {
        self.0.barrier();
    }

    fn split(&self, colour: usize) -> Box<dyn Transport> {
        let comm = self.0.split_by_color(Color::with_value(colour as i32));
        Self::boxed(comm.expect("every rank gives a colour"))
    }
}
