//! Iterations to 1e-8 against mesh size, ranks and thin layers. Nothing is timed, so ranks may share cores.

use crate::common::Scratch;
use crate::common::cases::ITERATIVE_PRESETS;
use crate::common::matrices::System;
use crate::support::cylinder_mesh;
use crate::{SCALES, cylinder, heading};

pub fn iteration_counts(scratch: &Scratch) {
    // The first layer is 0.00023 thick, and its cells 0.024 long.
    let layers = cylinder_mesh(scratch, &[("scale", 0.48), ("first", 0.00045)]);
    let [coarse, fine] = [SCALES[0], SCALES[2]].map(|scale| cylinder(scratch, scale));
    let meshes = [coarse.clone(), fine, [layers, coarse[1].clone()]];
    let columns = [
        "Matrix",
        "Solver",
        "23,000 nodes",
        "On 8 ranks",
        "172,000 nodes",
        "On 8 ranks",
        "Layers",
        "On 8 ranks",
    ];
    heading("Iterations to 1e-8", &columns);
    for (name, form) in [
        ("pressure", "solver.pspg=timestep"),
        ("coupled", "solver.pspg=local"),
    ] {
        let export = |[mesh, step]: &[String; 2]| {
            System::exported(scratch, &[mesh, step, form], &format!("{name}-0.mtx"))
        };
        let systems = meshes.each_ref().map(export);
        for preset in &ITERATIVE_PRESETS[1..4] {
            let counts = |system: &System| {
                [1, 8].map(|ranks| system.iterations(ranks, &[preset]).to_string())
            };
            let counts: Vec<String> = systems.iter().flat_map(counts).collect();
            println!("| {name} | {preset} | {} |", counts.join(" | "));
        }
    }
}
