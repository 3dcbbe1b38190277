//! The state behind the communicators' lock: transports, message buffers and traffic counters.

use super::transport::{Envelope, Reduction, Transport};
use std::time::{Duration, Instant};

/// Counters of what this rank has sent, and of the time that communication took.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
    /// Time spent packing, transferring and unpacking messages.
    pub communication: Duration,
    /// Time spent waiting for a message to be sent, or in an all-reduce.
    pub waiting: Duration,
}

/// What a communicator shares with its clones and with all communicators split from it.
#[derive(Default)]
pub struct SharedState {
    /// The world's transport, then one for each split. Empty in a serial run.
    pub transports: Vec<Box<dyn Transport>>,
    /// The messages of the current exchange that go to other ranks.
    pub envelopes: Vec<Envelope>,
    pub send_buffer: Buffer,
    pub receive_buffer: Buffer,
    pub traffic: Traffic,
}

impl SharedState {
    /// An in-place all-reduce on the transport with this index, counted in the traffic.
    pub fn all_reduce(&mut self, transport: usize, operation: Reduction, values: &mut [f64]) {
        let started = Instant::now();
        let local = self.receive_buffer.slice(values.len());
        local.copy_from_slice(values);
        self.transports[transport].all_reduce(operation, local, values);
        self.traffic.reductions += 1;
        self.traffic.waiting += started.elapsed();
    }
}

/// A message buffer that never shrinks, so that time steps after the first allocate nothing.
#[derive(Default)]
pub struct Buffer(Vec<f64>);

impl Buffer {
    /// Space for `len` values, with unspecified contents.
    pub fn slice(&mut self, len: usize) -> &mut [f64] {
        if self.0.len() < len {
            self.0 = vec![0.0; len];
        }
        &mut self.0[..len]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}
