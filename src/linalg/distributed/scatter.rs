//! Scatters: they move chosen modes at chosen nodes between ranks, for halo exchanges, transposes
//! and distributed triangular solves. All vectors and modes for one rank travel in one message.

use crate::linalg::{Layout, SolveVectors};
use crate::parallel::{Communicator, Exchange};
use std::ops::Range;

/// The values sent to one rank or received from it. That rank has a matching message of the same
/// size, in the same order.
pub struct ScatterMessage {
    pub rank: usize,
    pub nodes: Vec<u32>,
    pub modes: Range<usize>,
}

/// The messages that this rank sends and receives in a scatter, like PETSc's `VecScatter`.
#[derive(Default)]
pub struct ScatterPlan {
    pub sends: Vec<ScatterMessage>,
    pub receives: Vec<ScatterMessage>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ScatterMode {
    /// Overwrites the values at the receiving nodes.
    Insert,
    /// Adds to the values at the receiving nodes.
    Add,
    /// Inserts in the opposite direction: the receiving nodes send, and the sending ones receive.
    Reverse,
}

/// The vectors to scatter: the first `count` of `vectors`.
pub struct ScatterVectors<'a, 'b> {
    pub vectors: &'a mut SolveVectors<'b>,
    pub count: usize,
    pub layout: Layout,
}

impl ScatterPlan {
    /// Scatters within one set of vectors, as a halo exchange does.
    pub fn scatter(&self, comm: &Communicator, mode: ScatterMode, vectors: ScatterVectors) {
        self.scatter_between(comm, mode, None, vectors);
    }

    /// Scatters from `source` to `target`, or within `target` if there is no source.
    pub fn scatter_between(
        &self,
        comm: &Communicator,
        mode: ScatterMode,
        source: Option<ScatterVectors>,
        target: ScatterVectors,
    ) {
        let (outgoing, incoming) = match mode {
            ScatterMode::Reverse => (&self.receives, &self.sends),
            _ => (&self.sends, &self.receives),
        };
        if !outgoing.is_empty() || !incoming.is_empty() {
            comm.exchange(&mut ScatterExchange {
                rank: comm.rank,
                sends: outgoing,
                receives: incoming,
                add: mode == ScatterMode::Add,
                source,
                target,
            });
        }
    }
}

/// One scatter in progress, which packs and unpacks the communicator's buffers.
struct ScatterExchange<'a, 'b, 'c, 'd, 'e> {
    rank: usize,
    sends: &'a [ScatterMessage],
    receives: &'a [ScatterMessage],
    add: bool,
    source: Option<ScatterVectors<'b, 'c>>,
    target: ScatterVectors<'d, 'e>,
}

impl ScatterExchange<'_, '_, '_, '_, '_> {
    /// Whether a message is copied without a buffer: it stays on this rank, and goes from one set
    /// of vectors to another.
    fn is_local_copy(&self, message: &ScatterMessage) -> bool {
        message.rank == self.rank && self.source.is_some()
    }

    fn len(&self, message: &ScatterMessage) -> usize {
        if self.is_local_copy(message) {
            0
        } else {
            self.target.count * message.nodes.len() * message.modes.len() * self.target.layout.parts
        }
    }
}

impl Exchange for ScatterExchange<'_, '_, '_, '_, '_> {
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)> {
        self.sends
            .iter()
            .map(|message| (message.rank, self.len(message)))
    }

    fn pack(&self, index: usize, values: &mut [f64]) {
        let message = &self.sends[index];
        let len = values.len() / self.target.count;
        for (index, buffer) in values.chunks_mut(len.max(1)).enumerate() {
            let (vector, layout) = match &self.source {
                Some(source) => (&*source.vectors[index], source.layout),
                None => (&*self.target.vectors[index], self.target.layout),
            };
            transfer(
                vector,
                Addressing::of(message, layout, vector),
                buffer,
                Addressing::in_buffer(message, layout),
                false,
            );
        }
    }

    fn sender(&self, index: usize) -> Option<usize> {
        self.receives.get(index).map(|message| message.rank)
    }

    fn unpack(&mut self, index: usize, values: &[f64]) {
        let message = &self.receives[index];
        let layout = self.target.layout;
        let buffers = values.chunks((values.len() / self.target.count).max(1));
        for (vector, buffer) in self.target.vectors.iter_mut().zip(buffers) {
            let addressing = Addressing::of(message, layout, vector);
            transfer(
                buffer,
                Addressing::in_buffer(message, layout),
                vector,
                addressing,
                self.add,
            );
        }
    }

    fn local_work(&mut self) {
        let mine = |message: &&ScatterMessage| message.rank == self.rank;
        if let (Some(source), Some(sends), Some(receives)) = (
            &self.source,
            self.sends.iter().find(mine),
            self.receives.iter().find(mine),
        ) {
            for (from, to) in source
                .vectors
                .iter()
                .zip(&mut self.target.vectors[..source.count])
            {
                let addressing = Addressing::of(receives, self.target.layout, to);
                transfer(
                    from,
                    Addressing::of(sends, source.layout, from),
                    to,
                    addressing,
                    self.add,
                );
            }
        }
    }
}

/// Locates a message's values in a vector or in a buffer.
struct Addressing<'a> {
    message: &'a ScatterMessage,
    /// Whether the slice is a buffer, which holds only the message's nodes and modes, as one pack.
    in_buffer: bool,
    width: usize,
    layout: Layout,
    /// The length of a slab.
    slab: usize,
}

impl<'a> Addressing<'a> {
    fn of(message: &'a ScatterMessage, layout: Layout, vector: &[f64]) -> Self {
        Self {
            message,
            in_buffer: false,
            width: layout.width,
            layout,
            slab: vector.len() / layout.packs(),
        }
    }

    fn in_buffer(message: &'a ScatterMessage, layout: Layout) -> Self {
        Self {
            message,
            in_buffer: true,
            width: message.modes.len(),
            layout,
            slab: 0,
        }
    }

    /// The run of modes that starts at the message's mode `index` and ends with its pack.
    fn run(&self, index: usize) -> ModeRun {
        let mode = if self.in_buffer {
            index
        } else {
            self.message.modes.start + index
        };
        ModeRun {
            offset: mode / self.width * self.slab + mode % self.width,
            modes: self.width - mode % self.width,
        }
    }

    /// The offset within a slab of the message's node `index`.
    #[inline(always)]
    fn node_offset(&self, index: usize) -> usize {
        let node = if self.in_buffer {
            index
        } else {
            self.message.nodes[index] as usize
        };
        self.layout.parts * self.width * node
    }
}

/// Modes that are contiguous in memory at each node.
struct ModeRun {
    /// The index of the first mode at node 0.
    offset: usize,
    modes: usize,
}

/// Copies or adds a message's values from `source` to `target`.
fn transfer(source: &[f64], from: Addressing, target: &mut [f64], to: Addressing, add: bool) {
    let mut done = 0;
    let modes = from.message.modes.len();
    while done < modes {
        let source_run = from.run(done);
        let target_run = to.run(done);
        let run = source_run.modes.min(target_run.modes).min(modes - done);
        let source = &source[source_run.offset..];
        let target = &mut target[target_run.offset..];
        // With a length known at compile time, the copy is a few moves instead of a call.
        match run {
            8 => transfer_run(source, &from, target, &to, 8, add),
            4 => transfer_run(source, &from, target, &to, 4, add),
            2 => transfer_run(source, &from, target, &to, 2, add),
            1 => transfer_run(source, &from, target, &to, 1, add),
            _ => transfer_run(source, &from, target, &to, run, add),
        }
        done += run;
    }
}

#[inline(always)]
fn transfer_run(
    source: &[f64],
    from: &Addressing,
    target: &mut [f64],
    to: &Addressing,
    run: usize,
    add: bool,
) {
    for index in 0..from.message.nodes.len() {
        for part in 0..from.layout.parts {
            let source = &source[from.node_offset(index) + part * from.width..][..run];
            let target = &mut target[to.node_offset(index) + part * to.width..][..run];
            if add {
                from.layout.add(target, source);
            } else {
                target.copy_from_slice(source);
            }
        }
    }
}
