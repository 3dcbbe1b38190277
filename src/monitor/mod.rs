//! What a run records as it goes: one trait, a file each.

pub mod archive;
mod averages;
mod budget;
mod bulk;
mod energy;
mod forces;
mod phases;
mod plan;
mod probes;
mod scalar_means;
mod scalars;
mod series;
mod snapshots;
mod spanwise;
mod statistics;
mod stream;
mod surface;
mod wall;

pub use plan::Plan;
pub use probes::Probe;

use crate::case::settings::Window;
use crate::error::Result;
use crate::flow::Flow;
use crate::store::Folder;
use crate::store::checkpoint::Writer;
use crate::store::mean::MeanFlow;
use archive::Archive;

/// Methods that take the flow are collective, and stay so where writing fails on the root.
pub trait Monitor: Send {
    /// Called after every step. Allocates nothing, unless it writes a new file.
    fn observe(&mut self, flow: &Flow) -> Result<()>;

    /// Puts what is pending on the disk. Called before a checkpoint, and when the run ends, early or not.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Adds what it has gathered to a checkpoint.
    fn save(&self, _flow: &Flow, _writer: &mut Writer) {}

    /// Takes that back, where the statistics go on from the checkpoint.
    fn restore(&mut self, _flow: &Flow, _archive: &Archive) -> Result<()> {
        Ok(())
    }

    /// Writes the results so far: at each checkpoint, and at the end.
    fn conclude(&mut self, _flow: &Flow) -> Result<()> {
        Ok(())
    }

    /// Drag and lift coefficient, for the progress display.
    fn headline(&self) -> Option<[f64; 2]> {
        None
    }
}

/// Where averages go, and which times they cover.
#[derive(Clone)]
struct Output {
    folder: Folder,
    window: Window,
}

impl Output {
    /// A file of quantities on the plane mesh. `row` gives those of an owned node. Collective.
    fn write<R: IntoIterator<Item = f64>>(
        &self,
        flow: &Flow,
        file: (&str, &[&'static str]),
        row: impl Fn(usize) -> R,
    ) -> Result<()> {
        let compute = |nodes: &[usize]| nodes.iter().flat_map(|&node| row(node)).collect();
        stream::stream_vertices(&flow.problem, file.1.len(), compute, |blocks| {
            MeanFlow::write(
                &self.folder,
                file,
                &flow.problem.space.mesh,
                [self.window.0, flow.time()],
                blocks,
            )
        })
    }
}
