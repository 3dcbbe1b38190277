//! The message-passing primitives on which a communicator is built.

/// The operation of an all-reduce (`MPI_Op`).
#[derive(Clone, Copy)]
pub enum Reduction {
    Sum,
    Max,
}

/// The destination of one message, and the number of values in it.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub struct Envelope {
    pub rank: usize,
    pub len: usize,
}

/// Moves `f64` values among a group of ranks. Messages between two ranks keep their order.
///
/// A transport need not be `Sync`, so threads can share one only through a lock.
pub trait Transport: Send {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Starts a non-blocking send for each envelope, of consecutive chunks of `values`. Then runs
    /// `while_pending`, and waits for the sends to complete.
    fn send(&self, envelopes: &[Envelope], values: &[f64], while_pending: &mut dyn FnMut());
    /// Waits for a message from `source`, and returns its length (`MPI_Probe`).
    fn probe(&self, source: usize) -> usize;
    fn receive(&self, source: usize, values: &mut [f64]);
    fn all_reduce(&self, operation: Reduction, local: &[f64], global: &mut [f64]);
    fn barrier(&self);
    /// The transport among the ranks that give the same colour (`MPI_Comm_split`).
    fn split(&self, colour: usize) -> Box<dyn Transport>;

    /// Receives a message of unknown length into a new vector.
    fn receive_vec(&self, source: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.probe(source)];
        self.receive(source, &mut values);
        values
    }
}
