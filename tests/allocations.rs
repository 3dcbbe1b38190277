//! A step allocates nothing. This is a binary of its own, because it replaces the allocator of the whole process.

mod common;

use common::beltrami::{Beltrami, FORMS};
use spanwise::{Case, Options, Simulation};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

thread_local!(static IS_TEST: Cell<bool> = const { Cell::new(false) });

/// The system allocator, with a count of the allocations by the test's thread and the thread pool.
struct CountingAllocator;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // The test runner's own thread allocates when it reports a slow test.
        if IS_TEST.get() || rayon::current_thread_index().is_some() {
            ALLOCATIONS.fetch_add(1, Relaxed);
        }
        // SAFETY: the caller's promises are those that the system allocator requires.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are those that the system allocator requires.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

#[test]
fn steps_with_every_monitor_allocate_nothing() {
    IS_TEST.set(true);
    let flow = Beltrami::new(false);
    let everything = [
        "mesh.rectangle.cells=[24, 24]",
        "time.end=5",
        "forces.on=['top']",
        "statistics.start=0",
        "flow.force=['0.1*sin(z + t)', 0]",
    ];
    let direct = FORMS.map(|(_, form)| [form, "solver.kind=lu"]);
    let models = [
        ["les.model=wale", "statistics.phases=4"],
        ["les.model=smagorinsky", "statistics.budget=true"],
        [
            "frame.rotation=[0, 0, 0.1]",
            "scalars.T={prandtl=1, buoyancy=[0, 1e-3], source='t', boundary={top.value='t', left.flux='z'}}",
        ],
    ];
    let iterative = [
        ["solver.blocks=split", "solver.kind=kcycle"],
        ["solver.blocks=split", "solver.kind=additive"],
        ["solver.pspg=local", "solver.kind=pointwise"],
        ["solver.pspg=local", "solver.kind=smoothed"],
    ];
    for solver in direct.into_iter().chain(models).chain(iterative) {
        for planes in ["span.planes=1", "span.planes=10", "span.planes=16"] {
            let case = Case::load(
                &flow.scratch.case,
                &[&everything[..], &solver, &[planes]].concat(),
            )
            .unwrap();
            let mut options = Options::new(flow.scratch.folder.path().join("run"));
            options.threads = Some(2);
            options.overwrite = true;
            let mut simulation = Simulation::new(&case, &options).unwrap();
            simulation.advance(10).unwrap();
            let before = ALLOCATIONS.load(Relaxed);
            simulation.advance(100).unwrap();
            assert_eq!(
                ALLOCATIONS.load(Relaxed) - before,
                0,
                "{solver:?}, {planes}"
            );
        }
    }
}
