//! MPI as the wire between ranks.

use super::communicator::{Communicator, Reduction, Wire};
use crate::error::{Error, Result};
use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::topology::{Color, SimpleCommunicator};
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Equivalence, Source};

struct Ranks(SimpleCommunicator);

// SAFETY: a communicator is a handle that any thread may use, at the level of threading that
// `with_world` asks for, and a team makes its calls one at a time.
unsafe impl Send for Ranks {}
// SAFETY: as above.
unsafe impl Sync for Ranks {}

impl Ranks {
    /// It lasts until MPI ends, since freeing it would take all of its ranks at once.
    fn lasting(communicator: SimpleCommunicator) -> (&'static dyn Wire, [usize; 2]) {
        let place = [communicator.rank(), communicator.size()].map(|count| count as usize);
        (Box::leak(Box::new(Self(communicator))), place)
    }
}

/// Runs `work` between the start and the end of MPI.
pub fn with_world<T>(work: impl FnOnce(Communicator) -> T) -> Result<T> {
    // Any thread of the pool may make a call, but never two at once.
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Serialized)
        .filter(|(_, level)| *level >= Threading::Serialized)
    else {
        return Err(Error::Failed(
            "this MPI library does not support threads; build with one that does".into(),
        ));
    };
    // A rank that unwound would leave the others waiting for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        SimpleCommunicator::world().abort(1)
    }));
    let world = universe.world();
    let (wire, [rank, size]) = Ranks::lasting(universe.world());
    let outcome = work(Communicator::new(rank, size, Some(wire)));
    // The launcher may kill all ranks once one exits, so the root must have had its say by then.
    world.barrier();
    Ok(outcome)
}

impl Wire for Ranks {
    /// The stack holds the requests, so that none is allocated.
    fn send(&self, messages: &[(usize, usize)], values: &[f64], meanwhile: &mut dyn FnMut()) {
        let Some((&(rank, len), later)) = messages.split_first() else {
            return meanwhile();
        };
        mpi::request::scope(|scope| {
            let request = self
                .0
                .process_at_rank(rank as i32)
                .immediate_send(scope, &values[..len]);
            self.send(later, &values[len..], meanwhile);
            request.wait_without_status();
        });
    }

    fn wait_for(&self, rank: usize) -> usize {
        let status = self.0.process_at_rank(rank as i32).probe();
        status.count(f64::equivalent_datatype()) as usize
    }

    fn receive(&self, rank: usize, values: &mut [f64]) {
        self.0.process_at_rank(rank as i32).receive_into(values);
    }

    fn combine(&self, how: Reduction, mine: &[f64], all: &mut [f64]) {
        let operation = match how {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        self.0.all_reduce_into(mine, all, operation);
    }

    fn split(&self, colour: usize) -> (&'static dyn Wire, [usize; 2]) {
        let part = self.0.split_by_color(Color::with_value(colour as i32));
        Self::lasting(part.expect("every rank gives a colour"))
    }
}
