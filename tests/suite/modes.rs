//! POD and DMD of snapshots, by `spanwise modes`.

use crate::common::cases::CHANNEL;
use crate::common::{Outcome, Run, Scratch, assert_near, max_abs, mean, program};
use serde_json::Value;

fn decompose(run: &Run, flags: &str) -> Value {
    serde_json::from_str(&run.subcommand("modes", flags).expect(0, &[]).stdout).unwrap()
}

fn column(found: &Value, kind: &str, fourier: usize, key: &str) -> Vec<f64> {
    let rows = found[kind]
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["fourier"] == fourier);
    rows.map(|row| row[key].as_f64().unwrap()).collect()
}

#[test]
fn a_wake_gives_its_strouhal_number_and_harmonics_in_pairs() {
    let run = Scratch::from_template("cylinder").run(&[
        "mesh={box={x=[-6, 12], y=[-6, 6]}, resolution=0.35, bodies.cylinder.shape='circle'}",
        "flow.reynolds=100",
        "span.planes=1",
        "time.end=130.2",
        "output.snapshot_every=0.45",
    ]);
    let found = decompose(&run, "--json --threads=1");
    let strouhal = run.strouhal_drag_lift("cylinder")[0];
    for (harmonic, found) in (1..).zip(&column(&found, "dmd", 0, "strouhal")[..4]) {
        assert_near(found / (f64::from(harmonic) * strouhal), 1.0, 0.005);
    }
    let pod = column(&found, "pod", 0, "energy");
    let dmd = column(&found, "dmd", 0, "energy");
    assert_near(pod[1] / pod[0], 1.0, 0.2);
    assert_near(dmd[0] / (pod[0] + pod[1]), 1.0, 0.02);
    let page = std::fs::read_to_string(run.out.join("report.html")).unwrap();
    assert!(page.contains("POD mode 1 at k = 0") && page.contains("DMD mode 0 at k = 0, St = 0.1"));
}

/// The reference is the modal energies in `energy.csv`.
#[test]
fn pod_energies_sum_to_those_of_the_run_in_either_geometry() {
    let scratch = Scratch::new(CHANNEL);
    let cylindrical = [
        "flow={viscosity=0.02, geometry='cylindrical'}",
        "span={planes=8}",
        "mesh.rectangle.y=[0, 1]",
        "boundary.bottom.type=axis",
        "boundary.top={type='wall'}",
        "forces={}",
        "statistics={}",
        "time.step=0.01",
    ];
    for (settings, rows) in [(&[][..], 5), (&cylindrical, 10)] {
        let run = scratch.run(
            &[
                settings,
                &["output={snapshot_every=0.1, snapshot_precision='double'}"],
            ]
            .concat(),
        );
        let found = decompose(&run, "--json --start 0");
        let energy = run.table("energy.csv");
        for fourier in 1..4 {
            let at_snapshots: Vec<f64> = energy[&*format!("e{fourier}")]
                .iter()
                .copied()
                .skip(rows - 1)
                .step_by(rows)
                .collect();
            assert_near(
                column(&found, "pod", fourier, "energy").iter().sum::<f64>() / mean(&at_snapshots),
                1.0,
                1e-9,
            );
        }
        assert_near(run.table("modes/pod.csv")["share"].iter().sum(), 1.0, 1e-9);

        // With so little memory, the snapshots are read one at a time.
        let low_memory = Outcome::of(
            program()
                .arg("modes")
                .arg(&run.out)
                .args(["--json", "--start=0", "--fourier=2"])
                .env("SPANWISE_MEMORY_GIB", "1e-6"),
        );
        let [whole, low_memory] = [found, serde_json::from_str(&low_memory.stdout).unwrap()]
            .map(|found| column(&found, "pod", 2, "energy"));
        assert!(max_abs(whole.iter().zip(low_memory).map(|(a, b)| a - b)) < 1e-12 * whole[0]);
        assert!(!run.out.join("modes/pod_001.vtkhdf").exists());
    }
}

/// The exact flow is `u = 0.3 sin t + 0.2 cos(2 z - 3 t) exp(-4 nu t)` in a stream along z.
#[test]
fn exact_waves_have_their_energies_rates_and_shapes() {
    let run = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 2], cells = [3, 3] }
        span = { length = 3.141592653589793, planes = 4 }
        flow = { viscosity = 0.01, force = ['0.3*cos(t)', 0] }
        time = { end = 12.566370614359172, step = 0.003141592653589793 }
        initial.velocity = ['0.2*cos(2*z)', 0, 1.5]
        output.snapshot_every = 0.3141592653589793
        boundary.left = { type = 'periodic', with = 'right' }
        boundary.bottom = { type = 'periodic', with = 'top' }",
    )
    .run(&[]);
    let found = decompose(&run, "--json");
    assert_near(
        column(&found, "pod", 0, "energy").iter().sum(),
        0.3 * 0.3 / 4.0,
        1e-6,
    );
    assert_near(
        column(&found, "dmd", 1, "frequency")[0],
        3.0 / std::f64::consts::TAU,
        1e-4,
    );
    assert_near(column(&found, "dmd", 1, "growth_rate")[0], -0.04, 1e-4);
    assert_near(
        run.field("modes/pod_000.vtkhdf", "PointData/mode_0_real")[0],
        0.3 / 2_f64.sqrt(),
        1e-5,
    );

    run.subcommand("modes", "--start 12.3")
        .expect(2, &["1 snapshots", "snapshot_every"]);
    run.subcommand("modes", "--fourier 2")
        .expect(2, &["--fourier 0 to 1"]);
}
