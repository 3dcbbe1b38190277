//! Cases and settings that several tests use.

/// A channel with a moving wall and a body force, closed and periodic.
pub const CHANNEL: &str = "mesh.rectangle = { x = [0, 3], y = [-1, 1], cells = [18, 14], stretch = [0, 1] }
    span = { length = 2, planes = 8 }
    flow = { viscosity = 0.02, force = ['0.3 + 0.1*sin(pi*z)', 0, 0] }
    time = { end = 1, step = 0.02 }
    initial = { velocity = ['1 - y^2', 0], noise = 0.1 }
    forces.on = ['top', 'bottom']
    probes.points = [[0, 0, 0], [3, 0.1, 0.7], [1.5, 0, 0.3]]
    statistics = { start = 0.2, profiles.line = { from = [0, -1], to = [3, 1] } }
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top = { type = 'velocity', value = ['0.2*sin(t + pi*z)', '0.05*sin(t + 2*pi*x/3)', 0.1] }";

/// The iterative solvers. The first three are meant for the coupled system too.
pub const PRESETS: [&str; 6] = [
    "--solver=ilut",
    "--solver=pointwise",
    "--solver=smoothed",
    "--solver=kcycle",
    "--solver=pairwise",
    "--solver=additive",
];

/// For St, Cd and rms Cl of the 2D wake at Re 300 within a percentage: Semtex's points along an
/// element's side and its step, and our mesh and step.
pub const EQUAL_ACCURACY: [(f64, (f64, f64), [&str; 2]); 2] = [
    (
        1.0,
        (5.0, 0.012),
        ["mesh.file=../meshes/cylinder-lean.msh", "time.step=0.012"],
    ),
    (
        0.3,
        (7.0, 0.0075),
        [
            "mesh.file=../meshes/cylinder-precise.msh",
            "time.step=0.007",
        ],
    ),
];
