//! Collective operations: all-reduce, gather, broadcast, sparse all-to-all, and error propagation.

use super::Communicator;
use super::placement::hash_as_f64;
use super::transport::{Envelope, Reduction};
use crate::error::{Error, Result};
use std::hash::Hash;

impl Communicator {
    /// Replaces each of `values` by its sum or maximum over all ranks (`MPI_Allreduce`).
    pub fn all_reduce(&self, operation: Reduction, values: &mut [f64]) {
        if let Some(index) = self.transport {
            self.lock().all_reduce(index, operation, values);
        }
    }

    /// The sum of each value over all ranks.
    pub fn sum<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce(Reduction::Sum, &mut values);
        values
    }

    /// The maximum of each value over all ranks.
    pub fn max<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.all_reduce(Reduction::Max, &mut values);
        values
    }

    /// Whether `condition` is true on any rank.
    pub fn any(&self, condition: bool) -> bool {
        self.max([condition.into()]) == [1.0]
    }

    /// Refuses to go on unless all ranks have the same `value`. `noun` names it in the error.
    pub fn check_all_same(&self, noun: &str, value: impl Hash) -> Result<()> {
        if self.size == 1 {
            return Ok(());
        }
        let hash = hash_as_f64(value);
        match self.max([hash, -hash]) {
            [highest, minus_lowest] if highest == -minus_lowest => Ok(()),
            _ => Err(Error::Input(format!(
                "the ranks differ in their {noun}; give all the same files and arguments, in the same working folder"
            ))),
        }
    }

    /// Concatenates all ranks' `values` on the root (`MPI_Gatherv`). Other ranks get an empty vector.
    pub fn gather(&self, values: Vec<f64>) -> Vec<f64> {
        let sources = if self.is_root() { 0..self.size } else { 0..0 };
        self.send_receive(values, Some(0), sources).concat()
    }

    /// Returns the root's `values` on all ranks. It allocates, so it is for set-up, and the traffic
    /// counts only the all-reduce of the length.
    pub fn broadcast(&self, mut values: Vec<f64>) -> Vec<f64> {
        let Some(index) = self.transport else {
            return values;
        };
        let mut shared = self.lock();
        let mut len = [if self.is_root() {
            values.len() as f64
        } else {
            0.0
        }];
        shared.all_reduce(index, Reduction::Sum, &mut len);
        let len = len[0] as usize;
        if !self.is_root() {
            // The broadcast is a sum, and adding -0.0 changes no bit of any number.
            values = vec![-0.0; len];
        }
        if len > 0 {
            shared.transports[index].all_reduce(Reduction::Sum, &values.clone(), &mut values);
        }
        values
    }

    /// Sparse all-to-all: sends each (destination, values) to another rank, which need not expect
    /// it, and returns the (source, values) received, by ascending source. It allocates, so it is for
    /// set-up, and the traffic counts only the all-reduce that finds the sources.
    pub fn sparse_all_to_all(&self, messages: Vec<(usize, Vec<f64>)>) -> Vec<(usize, Vec<f64>)> {
        let Some(index) = self.transport else {
            return Vec::new();
        };
        // The communication matrix, with a row for each destination and a column for each source.
        let mut pattern = vec![0.0; self.size * self.size];
        let mut envelopes = Vec::new();
        let mut send_buffer = Vec::new();
        for (rank, values) in messages {
            pattern[rank * self.size + self.rank] = 1.0;
            envelopes.push(Envelope {
                rank,
                len: values.len(),
            });
            send_buffer.extend(values);
        }
        let mut shared = self.lock();
        shared.all_reduce(index, Reduction::Sum, &mut pattern);
        let transport = &*shared.transports[index];
        let mut received = Vec::new();
        transport.send(&envelopes, &send_buffer, &mut || {
            for source in 0..self.size {
                if pattern[self.rank * self.size + source] > 0.0 {
                    received.push((source, transport.receive_vec(source)));
                }
            }
        });
        received
    }

    /// Runs `work` on the root alone. All ranks get its error, and only the root gets its value.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.propagate_error(self.is_root().then(work).transpose())
    }

    /// Makes a local error collective: if any rank failed, all get the error of the lowest that did.
    pub fn propagate_error<T>(&self, result: Result<T>) -> Result<T> {
        // The lowest rank has the highest priority, and 0 stands for success.
        let priority = (self.size - self.rank) as f64;
        let [highest] = self.max([if result.is_err() { priority } else { 0.0 }]);
        if highest == 0.0 || self.size == 1 {
            return result;
        }
        // That rank broadcasts its exit status and its message, one byte to a value.
        let mut bytes = Vec::new();
        if let Err(error) = result
            && priority == highest
        {
            bytes.push(f64::from(error.exit_status()));
            bytes.extend(error.to_string().bytes().map(f64::from));
        }
        let [len] = self.sum([bytes.len() as f64]);
        bytes.resize(len as usize, 0.0);
        self.all_reduce(Reduction::Sum, &mut bytes);
        let text: Vec<u8> = bytes[1..].iter().map(|&byte| byte as u8).collect();
        Err(Error::from_exit_status(
            bytes[0] as u8,
            crate::text::decode(&text),
        ))
    }
}
