//! The processes of a run: one alone, or several under MPI. Every method but those that only
//! report is collective, so all ranks must call it, in the same order.

use crate::error::{Error, Result};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// What carries numbers between ranks. Messages between two ranks keep their order.
pub trait Wire: Send + Sync {
    /// Sends each (rank, length) its next piece of `values`, and runs `meanwhile` before they need arrive.
    fn send(&self, messages: &[(usize, usize)], values: &[f64], meanwhile: &mut dyn FnMut());
    /// Waits until `rank` has sent something, and returns its length.
    fn wait_for(&self, rank: usize) -> usize;
    fn receive(&self, rank: usize, values: &mut [f64]);
    fn combine(&self, how: Reduction, mine: &[f64], all: &mut [f64]);
    /// Among the ranks that give the same colour, with the rank and size there.
    fn split(&self, colour: usize) -> (&'static dyn Wire, [usize; 2]);
}

#[derive(Clone, Copy)]
pub enum Reduction {
    Sum,
    Max,
}

/// What this rank has sent, and the time that it took.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
    /// Packing, moving and unpacking.
    pub communication: Duration,
    /// For a message that was not yet sent, or in a reduction.
    pub waiting: Duration,
}

/// The buffers only grow, so that steps after the first allocate nothing.
#[derive(Default)]
struct Office {
    messages: Vec<(usize, usize)>,
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
    traffic: Traffic,
}

/// The messages of one [`Communicator::exchange`], as seen by one rank.
pub trait Mail {
    /// The (rank, length) of each message to send.
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)>;
    fn pack(&self, index: usize, values: &mut [f64]);
    /// The rank that each message comes from, in the order of unpacking.
    fn sender(&self, index: usize) -> Option<usize>;
    fn unpack(&mut self, index: usize, values: &[f64]);
    /// Work to do while the messages travel.
    fn meanwhile(&mut self) {}
}

#[derive(Clone)]
pub struct Communicator {
    pub rank: usize,
    pub size: usize,
    wire: Option<&'static dyn Wire>,
    office: Arc<Mutex<Office>>,
}

impl Communicator {
    pub fn serial() -> Self {
        Self::new(0, 1, None)
    }

    pub(super) fn new(rank: usize, size: usize, wire: Option<&'static dyn Wire>) -> Self {
        Self {
            rank,
            size,
            wire: wire.filter(|_| size > 1),
            office: Arc::default(),
        }
    }

    /// The ranks that give the same colour, in their order. Its traffic counts as this team's.
    pub fn split(&self, colour: usize) -> Self {
        let Some((wire, [rank, size])) = self.wire.map(|wire| wire.split(colour)) else {
            return self.clone();
        };
        Self {
            office: self.office.clone(),
            ..Self::new(rank, size, Some(wire))
        }
    }

    /// The root writes the files and the messages.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    fn office(&self) -> MutexGuard<'_, Office> {
        self.office.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn traffic(&self) -> Traffic {
        self.office().traffic
    }

    /// Takes up counting from `traffic`, which leaves out what happened since that was read.
    pub fn set_traffic(&self, traffic: Traffic) {
        self.office().traffic = traffic;
    }

    pub fn buffer_bytes(&self) -> usize {
        let office = self.office();
        size_of_val(&*office.outgoing) + size_of_val(&*office.incoming)
    }

    /// Replaces `values` by their combination over all ranks.
    pub fn all_reduce(&self, how: Reduction, values: &mut [f64]) {
        let Some(wire) = self.wire else { return };
        let (started, office) = (Instant::now(), &mut *self.office());
        let mine = first(&mut office.incoming, values.len());
        mine.copy_from_slice(values);
        wire.combine(how, mine, values);
        office.traffic.reductions += 1;
        office.traffic.waiting += started.elapsed();
    }

    pub fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce(Reduction::Sum, &mut values);
        values
    }

    pub fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce(Reduction::Max, &mut values);
        values
    }

    /// Whether this holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max([holds.into()]) == [1.0]
    }

    /// Needs only the ranks that the mail links. A rank may send itself one message.
    pub fn exchange(&self, mail: &mut impl Mail) {
        let started = Instant::now();
        let Office {
            messages,
            outgoing,
            incoming,
            traffic,
        } = &mut *self.office();
        let total = mail.outgoing().map(|(_, len)| len).sum();
        let (outgoing, mut sent) = (first(outgoing, total), 0);
        messages.clear();
        for (index, (rank, len)) in mail.outgoing().enumerate() {
            if rank == self.rank {
                mail.pack(index, &mut outgoing[total - len..]);
            } else {
                mail.pack(index, &mut outgoing[sent..sent + len]);
                messages.push((rank, len));
                sent += len;
            }
        }
        let (for_others, for_me) = outgoing.split_at(sent);
        let mut waiting = Duration::ZERO;
        let mut receive_all = || {
            mail.meanwhile();
            for index in 0.. {
                match (mail.sender(index), self.wire) {
                    (None, _) => break,
                    (Some(rank), Some(wire)) if rank != self.rank => {
                        let asked = Instant::now();
                        let values = first(incoming, wire.wait_for(rank));
                        waiting += asked.elapsed();
                        wire.receive(rank, values);
                        mail.unpack(index, values);
                    }
                    _ => mail.unpack(index, for_me),
                }
            }
        };
        match self.wire {
            Some(wire) => wire.send(messages, for_others, &mut receive_all),
            None => receive_all(),
        }
        traffic.messages += messages.len() as u64;
        traffic.bytes += size_of_val(for_others) as u64;
        traffic.waiting += waiting;
        traffic.communication += started.elapsed().saturating_sub(waiting);
    }

    /// Sends `values` to the rank `to`, if any, and returns what each of `from` sent here. For set-up
    /// and output: it allocates, and is not counted.
    pub fn pass(
        &self,
        values: Vec<f64>,
        to: Option<usize>,
        from: impl Iterator<Item = usize>,
    ) -> Vec<Vec<f64>> {
        let Some(wire) = self.wire else {
            return from.map(|_| values.clone()).collect();
        };
        let receive = |rank| match rank == self.rank {
            true => values.clone(),
            false => receive_new(wire, rank),
        };
        let (mut arrivals, mut received) = (from.map(receive), Vec::new());
        let message = to
            .filter(|&rank| rank != self.rank)
            .map(|rank| (rank, values.len()));
        wire.send(message.as_slice(), &values, &mut || {
            received.extend(&mut arrivals)
        });
        received
    }

    /// Sends other ranks a letter each, and returns those that came, by their senders in ascending
    /// order. For set-up, like [`Self::pass`].
    pub fn deliver(&self, letters: Vec<(usize, Vec<f64>)>) -> Vec<(usize, Vec<f64>)> {
        let Some(wire) = self.wire else {
            return Vec::new();
        };
        let mut posted = vec![0.0; self.size * self.size];
        (letters.iter()).for_each(|(to, _)| posted[to * self.size + self.rank] = 1.0);
        self.all_reduce(Reduction::Sum, &mut posted);
        let senders = (0..self.size).filter(|from| posted[self.rank * self.size + from] > 0.0);
        let (mut arrivals, mut received) = (
            senders.map(|from| (from, receive_new(wire, from))),
            Vec::new(),
        );
        let messages: Vec<_> = letters
            .iter()
            .map(|(to, words)| (*to, words.len()))
            .collect();
        let words: Vec<f64> = letters.into_iter().flat_map(|letter| letter.1).collect();
        wire.send(&messages, &words, &mut || received.extend(&mut arrivals));
        received
    }

    /// On the root, every rank's `values` one after another. Elsewhere, nothing.
    pub fn gather(&self, values: Vec<f64>) -> Vec<f64> {
        self.pass(
            values,
            Some(0),
            0..if self.is_root() { self.size } else { 0 },
        )
        .concat()
    }

    /// The root's `values`, on all ranks. For set-up.
    pub fn broadcast(&self, mut values: Vec<f64>) -> Vec<f64> {
        let [len] = self.sum([if self.is_root() {
            values.len() as f64
        } else {
            0.0
        }]);
        if !self.is_root() {
            // Adding this changes no bit of any number.
            values = vec![-0.0; len as usize];
        }
        if let Some(wire) = self.wire.filter(|_| len > 0.0) {
            wire.combine(Reduction::Sum, &values.clone(), &mut values);
        }
        values
    }

    /// Runs `work` on the root alone. All get its error, and the others `None` for its result.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// If any rank failed, all get the error of the first that did.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let [failed] = self.max([if outcome.is_err() {
            (self.size - self.rank) as f64
        } else {
            0.0
        }]);
        if failed == 0.0 || self.size == 1 {
            return outcome;
        }
        let mine = outcome
            .err()
            .filter(|_| failed == (self.size - self.rank) as f64);
        let encode = |error: Error| {
            [error.exit_status()]
                .into_iter()
                .chain(error.to_string().bytes())
                .map(f64::from)
                .collect()
        };
        let mut bytes: Vec<f64> = mine.map_or(Vec::new(), encode);
        let [len] = self.sum([bytes.len() as f64]);
        bytes.resize(len as usize, 0.0);
        self.all_reduce(Reduction::Sum, &mut bytes);
        let text: Vec<u8> = bytes[1..].iter().map(|&byte| byte as u8).collect();
        Err(Error::with_exit_status(
            bytes[0] as u8,
            crate::text::decode(&text),
        ))
    }
}

fn receive_new(wire: &dyn Wire, rank: usize) -> Vec<f64> {
    let mut values = vec![0.0; wire.wait_for(rank)];
    wire.receive(rank, &mut values);
    values
}

fn first(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    if buffer.len() < len {
        *buffer = vec![0.0; len];
    }
    &mut buffer[..len]
}
