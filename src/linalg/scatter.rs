//! Moves some modes at some nodes between ranks: halos, transposes and the sweeps of a solve.
//! All vectors and modes for one rank travel in one message.

use super::{Layout, Unknowns};
use crate::parallel::{Communicator, Mail};
use std::ops::Range;

/// What goes to a rank or comes from it. That rank has a leg of the same size, in the same order.
pub struct ScatterMessage {
    pub rank: usize,
    pub nodes: Vec<u32>,
    pub modes: Range<usize>,
}

#[derive(Default)]
pub struct ScatterPlan {
    pub departures: Vec<ScatterMessage>,
    pub arrivals: Vec<ScatterMessage>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ScatterMode {
    /// Overwrites what is at the arrivals.
    Insert,
    /// Adds to it.
    Add,
    /// From the arrivals to the departures.
    Reverse,
}

/// The first `count` of `vectors`.
pub struct ScatterVectors<'a, 'b> {
    pub vectors: &'a mut Unknowns<'b>,
    pub count: usize,
    pub layout: Layout,
}

impl ScatterPlan {
    /// Within one set of vectors.
    pub fn scatter(&self, comm: &Communicator, way: ScatterMode, cargo: ScatterVectors) {
        self.scatter_between(comm, way, None, cargo);
    }

    /// From `source`, if that is not `target` itself.
    pub fn scatter_between(
        &self,
        comm: &Communicator,
        way: ScatterMode,
        source: Option<ScatterVectors>,
        target: ScatterVectors,
    ) {
        let (out, into) = match way {
            ScatterMode::Reverse => (&self.arrivals, &self.departures),
            _ => (&self.departures, &self.arrivals),
        };
        if !out.is_empty() || !into.is_empty() {
            comm.exchange(&mut Journey {
                me: comm.rank,
                out,
                into,
                add: way == ScatterMode::Add,
                source,
                target,
            });
        }
    }
}

struct Journey<'a, 'b, 'c, 'd, 'e> {
    me: usize,
    out: &'a [ScatterMessage],
    into: &'a [ScatterMessage],
    add: bool,
    source: Option<ScatterVectors<'b, 'c>>,
    target: ScatterVectors<'d, 'e>,
}

impl Journey<'_, '_, '_, '_, '_> {
    /// Between two sets of vectors, what stays on this rank needs no buffer.
    fn is_direct(&self, leg: &ScatterMessage) -> bool {
        leg.rank == self.me && self.source.is_some()
    }

    fn len(&self, leg: &ScatterMessage) -> usize {
        if self.is_direct(leg) {
            0
        } else {
            self.target.count * leg.nodes.len() * leg.modes.len() * self.target.layout.parts
        }
    }
}

impl Mail for Journey<'_, '_, '_, '_, '_> {
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)> {
        self.out.iter().map(|leg| (leg.rank, self.len(leg)))
    }

    fn pack(&self, index: usize, values: &mut [f64]) {
        let leg = &self.out[index];
        let len = values.len() / self.target.count;
        for (index, buffer) in values.chunks_mut(len.max(1)).enumerate() {
            let (vector, layout) = match &self.source {
                Some(source) => (&*source.vectors[index], source.layout),
                None => (&*self.target.vectors[index], self.target.layout),
            };
            transfer(
                vector,
                Places::of(leg, layout, vector),
                buffer,
                Places::packed(leg, layout),
                false,
            );
        }
    }

    fn sender(&self, index: usize) -> Option<usize> {
        self.into.get(index).map(|leg| leg.rank)
    }

    fn unpack(&mut self, index: usize, values: &[f64]) {
        let (leg, layout) = (&self.into[index], self.target.layout);
        let buffers = values.chunks((values.len() / self.target.count).max(1));
        for (vector, buffer) in self.target.vectors.iter_mut().zip(buffers) {
            let places = Places::of(leg, layout, vector);
            transfer(
                buffer,
                Places::packed(leg, layout),
                vector,
                places,
                self.add,
            );
        }
    }

    fn meanwhile(&mut self) {
        let mine = |leg: &&ScatterMessage| leg.rank == self.me;
        if let (Some(source), Some(out), Some(into)) = (
            &self.source,
            self.out.iter().find(mine),
            self.into.iter().find(mine),
        ) {
            for (from, to) in source
                .vectors
                .iter()
                .zip(&mut self.target.vectors[..source.count])
            {
                let places = Places::of(into, self.target.layout, to);
                transfer(
                    from,
                    Places::of(out, source.layout, from),
                    to,
                    places,
                    self.add,
                );
            }
        }
    }
}

/// Where a leg's values are in a slice.
struct Places<'a> {
    leg: &'a ScatterMessage,
    /// In a message, which holds the leg's nodes and modes alone, as one pack.
    packed: bool,
    width: usize,
    layout: Layout,
    slab: usize,
}

impl<'a> Places<'a> {
    fn of(leg: &'a ScatterMessage, layout: Layout, vector: &[f64]) -> Self {
        Self {
            leg,
            packed: false,
            width: layout.width,
            layout,
            slab: vector.len() / layout.packs(),
        }
    }

    fn packed(leg: &'a ScatterMessage, layout: Layout) -> Self {
        Self {
            leg,
            packed: true,
            width: leg.modes.len(),
            layout,
            slab: 0,
        }
    }

    /// The offset of the leg's mode `index`, and how many modes follow it in the same pack.
    fn run(&self, index: usize) -> (usize, usize) {
        let mode = if self.packed {
            index
        } else {
            self.leg.modes.start + index
        };
        (
            mode / self.width * self.slab + mode % self.width,
            self.width - mode % self.width,
        )
    }

    #[inline(always)]
    fn cell(&self, index: usize) -> usize {
        self.layout.parts
            * self.width
            * if self.packed {
                index
            } else {
                self.leg.nodes[index] as usize
            }
    }
}

fn transfer(source: &[f64], from: Places, target: &mut [f64], to: Places, add: bool) {
    let (mut done, modes) = (0, from.leg.modes.len());
    while done < modes {
        let ((source_start, source_run), (target_start, target_run)) =
            (from.run(done), to.run(done));
        let run = source_run.min(target_run).min(modes - done);
        let (source, target) = (&source[source_start..], &mut target[target_start..]);
        // A length that is known when compiling makes the copy a few moves, and not a call.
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
    from: &Places,
    target: &mut [f64],
    to: &Places,
    run: usize,
    add: bool,
) {
    for index in 0..from.leg.nodes.len() {
        for part in 0..from.layout.parts {
            let source = &source[from.cell(index) + part * from.width..][..run];
            let target = &mut target[to.cell(index) + part * to.width..][..run];
            if add {
                from.layout.add(target, source);
            } else {
                target.copy_from_slice(source);
            }
        }
    }
}
