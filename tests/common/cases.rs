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

/// The flags of the iterative solver presets. The first three are meant for the coupled system too.
pub const ITERATIVE_PRESETS: [&str; 6] = [
    "--solver=ilut",
    "--solver=pointwise",
    "--solver=smoothed",
    "--solver=kcycle",
    "--solver=pairwise",
    "--solver=additive",
];

/// The resolutions at which Semtex and Spanwise hold St, Cd and rms Cl of the 2D wake at Re 300 within `percent`.
pub struct AccuracyLevel {
    pub percent: f64,
    /// Semtex's `N_P`: the points along an element's side.
    pub semtex_points: f64,
    pub semtex_step: f64,
    /// Spanwise's mesh, as a setting.
    pub mesh: &'static str,
    /// Spanwise's time step, as a setting.
    pub step: &'static str,
}

pub const EQUAL_ACCURACY: [AccuracyLevel; 2] = [
    AccuracyLevel {
        percent: 1.0,
        semtex_points: 5.0,
        semtex_step: 0.012,
        mesh: "mesh.file=../meshes/cylinder-lean.msh",
        step: "time.step=0.012",
    },
    AccuracyLevel {
        percent: 0.3,
        semtex_points: 7.0,
        semtex_step: 0.0075,
        mesh: "mesh.file=../meshes/cylinder-precise.msh",
        step: "time.step=0.007",
    },
];

/// A coarse 3D wake on the built-in mesh, which runs in a fraction of a second.
pub const SMALL_WAKE: &str =
    "mesh = { box = { x = [-4, 8], y = [-4, 4] }, bodies.cyl.shape = 'circle', resolution = 0.35 }
    span = { length = 4, planes = 8 }
    flow.reynolds = 200
    time = { end = 2, cfl = 0.5 }
    initial = { velocity = [1, '0.4 * exp(-2 * ((x - 1.5)^2 + y^2))', 0], noise = 0.01 }
    boundary.left = { type = 'velocity', value = [1, 0, 0] }
    boundary.right.type = 'outflow'
    boundary.top.type = 'slip'
    boundary.bottom.type = 'slip'
    boundary.cyl.type = 'wall'
    forces.on = ['cyl']
    statistics = { start = 1, profiles.x2 = { from = [2, -3], to = [2, 3] } }";
