//! Point-to-point communication: the neighbour exchange behind halo exchanges, transposes and
//! scatters, and a send-receive for set-up. Only the ranks that send or receive take part.

use super::Communicator;
use super::shared::SharedState;
use super::transport::Envelope;
use std::time::{Duration, Instant};

/// One rank's side of a [`Communicator::exchange`]: its messages, and how to pack and unpack them.
///
/// The methods run under the communicator's lock, so they must not use a communicator.
pub trait Exchange {
    /// The (destination rank, length) of each message to send.
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)>;
    /// Fills `values` with the outgoing message `index`.
    fn pack(&self, index: usize, values: &mut [f64]);
    /// The source rank of the incoming message `index`, or `None` after the last message.
    fn sender(&self, index: usize) -> Option<usize>;
    /// Stores the incoming message `index`. Messages are unpacked by ascending index.
    fn unpack(&mut self, index: usize, values: &[f64]);
    /// Local work that overlaps the communication: it runs after the sends start, before any receive.
    fn local_work(&mut self) {}
}

impl Communicator {
    /// Packs, sends, receives and unpacks `messages`, and allocates only if a buffer must grow.
    /// A rank may send itself one message.
    pub fn exchange(&self, messages: &mut impl Exchange) {
        let started = Instant::now();
        let SharedState {
            transports,
            envelopes,
            send_buffer,
            receive_buffer,
            traffic,
        } = &mut *self.lock();
        let transport = self.transport.map(|index| &*transports[index]);

        // The messages to other ranks fill the buffer from its start, and that to this rank ends it.
        let total = messages.outgoing().map(|(_, len)| len).sum();
        let send_buffer = send_buffer.slice(total);
        let mut offset = 0;
        envelopes.clear();
        for (index, (rank, len)) in messages.outgoing().enumerate() {
            if rank == self.rank {
                messages.pack(index, &mut send_buffer[total - len..]);
            } else {
                messages.pack(index, &mut send_buffer[offset..offset + len]);
                envelopes.push(Envelope { rank, len });
                offset += len;
            }
        }
        let (to_others, to_self) = send_buffer.split_at(offset);

        let mut waiting = Duration::ZERO;
        let mut receive_all = || {
            messages.local_work();
            for index in 0.. {
                match (messages.sender(index), transport) {
                    (None, _) => break,
                    (Some(source), Some(transport)) if source != self.rank => {
                        let probe_started = Instant::now();
                        let values = receive_buffer.slice(transport.probe(source));
                        waiting += probe_started.elapsed();
                        transport.receive(source, values);
                        messages.unpack(index, values);
                    }
                    _ => messages.unpack(index, to_self),
                }
            }
        };
        match transport {
            Some(transport) => transport.send(envelopes, to_others, &mut receive_all),
            None => receive_all(),
        }
        traffic.messages += envelopes.len() as u64;
        traffic.bytes += size_of_val(to_others) as u64;
        traffic.waiting += waiting;
        traffic.communication += started.elapsed().saturating_sub(waiting);
    }

    /// Sends `values` to `destination`, if any, and returns a message from each of `sources`. It
    /// allocates, so it is for set-up and output, and the traffic does not count it.
    pub fn send_receive(
        &self,
        values: Vec<f64>,
        destination: Option<usize>,
        sources: impl Iterator<Item = usize>,
    ) -> Vec<Vec<f64>> {
        let Some(index) = self.transport else {
            return sources.map(|_| values.clone()).collect();
        };
        // The caller's iterator must not run under the lock.
        let sources: Vec<usize> = sources.collect();
        let envelope = destination
            .filter(|&rank| rank != self.rank)
            .map(|rank| Envelope {
                rank,
                len: values.len(),
            });
        let shared = self.lock();
        let transport = &*shared.transports[index];
        let mut received = Vec::new();
        transport.send(envelope.as_slice(), &values, &mut || {
            for &source in &sources {
                received.push(if source == self.rank {
                    values.clone()
                } else {
                    transport.receive_vec(source)
                });
            }
        });
        received
    }
}
