//! `spanwise solve` and `spanwise export`.

use crate::common::cases::{CHANNEL, ITERATIVE_PRESETS};
use crate::common::matrices::{System, Triplets, noise, read_numbers, write_matrix, write_vector};
use crate::common::reference::shared_path;
use crate::common::{Outcome, Scratch, assert_near, max_abs, program, project_path};
use std::fs;

/// The five-point Laplacian on a square grid, with `shift` added to the diagonal and central differences for an
/// `advection` along x. The boundary is homogeneous Dirichlet if `dirichlet` is set, and else Neumann.
fn stencil(side: usize, dirichlet: bool, shift: f64, advection: f64) -> Triplets {
    let mut entries = Triplets::new();
    for row in 0..side * side {
        let x = row % side;
        let y = row / side;
        entries.push((row, row, shift));
        for (inside, offset, skew) in [
            (x > 0, -1, -advection),
            (x + 1 < side, 1, advection),
            (y > 0, -(side as isize), 0.0),
            (y + 1 < side, side as isize, 0.0),
        ] {
            entries.push((row, row, f64::from(inside || dirichlet)));
            entries.extend(inside.then(|| (row, row.wrapping_add_signed(offset), skew - 1.0)));
        }
    }
    entries
}

/// Solves the system, recomputes the residual from the solution's file, and compares it with the reported one.
#[track_caller]
fn assert_solves(system: &System, entries: &Triplets, solver: &str) {
    let path = system.rhs.with_file_name("x.mtx");
    let report = system.solve(
        1,
        &[
            solver,
            "--overwrite",
            &format!("--solution={}", path.display()),
        ],
    );
    let [x, b] = [&path, &system.rhs].map(|path| read_numbers(path)[1..].concat());
    let scale = max_abs(&b);
    let mut residual = b.clone();
    for &(row, column, value) in entries {
        residual[row] -= value * x[column];
    }
    let [r, b] = [residual, b].map(|v| v.iter().map(|v| (v / scale).powi(2)).sum::<f64>().sqrt());
    assert!(
        r <= 1e-8 * b && report["converged"] == true,
        "{solver}: {report}"
    );
    assert_near(report["residual"].as_f64().unwrap(), r / b, 1e-10);
}

#[test]
fn every_solver_writes_a_solution_with_the_residual_that_it_reports() {
    let scratch = Scratch::new("");
    let mut balanced = noise(900, 0.0);
    let mean = crate::common::mean(&balanced);
    balanced.iter_mut().for_each(|value| *value -= mean);
    let scaled = |factor: f64| {
        stencil(30, true, 0.0, 0.0)
            .iter()
            .map(|&(i, j, a)| (i, j, factor * a))
            .collect()
    };
    for entries in [
        scaled(1.0),
        scaled(-1e200),
        stencil(30, true, 0.0, 0.9),
        stencil(30, false, 0.0, 0.0),
    ] {
        let system = System::new(&scratch, &entries, &balanced);
        for solver in ITERATIVE_PRESETS
            .into_iter()
            .chain(["--solver=lu", "--solver=auto"])
        {
            assert_solves(&system, &entries, solver);
        }
    }
    let swap = vec![(0, 1, 2.0), (1, 0, 3.0)];
    assert_solves(
        &System::new(&scratch, &swap, &[1.0, 2.0]),
        &swap,
        "--solver=lu",
    );
}

#[test]
fn a_dense_row_and_singular_pieces_do_not_spoil_the_coarse_levels() {
    let scratch = Scratch::new("");
    let hub = (0..3600).flat_map(|row| {
        [
            (row, row, 0.01),
            (row, 3600, -0.01),
            (3600, row, -0.01),
            (3600, 3600, 0.01),
        ]
    });
    let arrow = [stencil(60, true, 0.0, 0.0), hub.collect()].concat();
    let pieces: Triplets = (0..60)
        .flat_map(|piece| {
            stencil(3, false, 0.0, 0.0)
                .into_iter()
                .map(move |(i, j, a)| (9 * piece + i, 9 * piece + j, a))
        })
        .collect();
    let balanced: Vec<f64> = (0..540).map(|row| f64::from(row % 9 - 4)).collect();
    for preset in ITERATIVE_PRESETS {
        let [with_hub, without] =
            [(&arrow, 3601), (&stencil(60, true, 0.0, 0.0), 3600)].map(|(entries, rows)| {
                let report = System::new(&scratch, entries, &noise(rows, 0.0)).solve(1, &[preset]);
                report["operator_complexity"].as_f64().unwrap()
            });
        assert!(with_hub < 2.0 * without, "{preset}: {with_hub}, {without}");
        assert_solves(&System::new(&scratch, &pieces, &balanced), &pieces, preset);
    }
}

#[test]
#[ignore = "needs ../shared/matrices"]
fn other_peoples_matrices_converge() {
    let scratch = Scratch::new("");
    let paths: Vec<_> = fs::read_dir(shared_path("matrices"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "mtx"))
        .collect();
    assert!(!paths.is_empty(), "../shared/matrices holds no .mtx file");
    for path in paths {
        let lines = read_numbers(&path);
        let rows = lines[0][0] as usize;
        let entry = |line: &Vec<f64>| (line[0] as usize - 1, line[1] as usize - 1, line[2]);
        let mut entries: Triplets = lines[1..].iter().map(entry).collect();
        // The file of a symmetric matrix holds the lower triangle alone.
        if entries.iter().all(|entry| entry.0 >= entry.1) {
            let below = entries
                .clone()
                .into_iter()
                .filter(|entry| entry.0 > entry.1);
            entries.extend(below.map(|(row, column, value)| (column, row, value)));
        }
        let solution = noise(rows, 0.0);
        let mut rhs = vec![0.0; rows];
        for &(row, column, value) in &entries {
            rhs[row] += value * solution[column];
        }
        let system = System {
            matrix: path,
            rhs: scratch.folder.path().join("b.mtx"),
            rows,
        };
        write_vector(&system.rhs, &rhs);
        for solver in ITERATIVE_PRESETS.into_iter().chain(["--solver=lu"]) {
            assert_solves(&system, &entries, solver);
        }
    }
}

#[test]
fn an_unsuitable_matrix_is_diagnosed_by_its_property() {
    let scratch = Scratch::new("");
    let with = |change: (usize, usize, f64)| [stencil(30, true, 0.0, 0.0), vec![change]].concat();
    for (entries, setting, status, words) in [
        (
            stencil(30, false, 0.0, 0.0),
            "cycle=v",
            3,
            "singular, since its rows sum to zero",
        ),
        (
            stencil(30, true, -1.5, 0.0),
            "cycle=v",
            3,
            "may be indefinite",
        ),
        (
            stencil(30, true, 0.0, 30.0),
            "smoother=gauss-seidel",
            3,
            "neither symmetric nor diagonally dominant",
        ),
        (
            with((7, 7, -4.1)),
            "cycle=v",
            3,
            "opposite signs in rows 1 and 8",
        ),
        (
            with((7, 7, -4.0)),
            "cycle=v",
            2,
            "row 8 has a zero on the diagonal",
        ),
        (with((0, 0, 0.0)), "--tolerance=1e-17", 3, "round-off alone"),
        (
            with((0, 0, 0.0)),
            "max_iterations=2",
            3,
            "after 2 iterations",
        ),
        (
            with((0, 0, 0.0)),
            "--unknowns=7",
            2,
            "give --unknowns 1 to 4",
        ),
        (with((0, 0, 0.0)), "aggregate_size=3", 2, "2, 4 or 8"),
        (with((0, 0, 0.0)), "cycel=w", 2, "Did you mean `cycle`"),
    ] {
        let outcome = System::new(&scratch, &entries, &noise(900, 0.0))
            .try_run(1, &["--solver=pairwise", setting]);
        outcome.expect(status, &[words]);
        assert_eq!(outcome.stdout.contains("\"converged\": false"), status == 3);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line() {
    let scratch = Scratch::new("");
    let system = System::new(&scratch, &vec![], &[1.0, 1.0]);
    let general = "%%MatrixMarket matrix coordinate real general";
    for (text, words) in [
        ("2 2 2\n1 1 1\n2 2 1".into(), "matrix.mtx:1: found `2 2 2`"),
        (general.replace("real", "complex"), "`complex`"),
        (
            format!("{general}\n2 2 2\n1 1 1\n3 2 1"),
            ":4: found `3`; give a row from 1 to 2",
        ),
        (
            format!("{general}\n2 2 2\n1 1 1\n2 2 nan"),
            ":4: found `nan`",
        ),
        (format!("{general}\n2 2 3\n1 1 1\n2 2 1"), "too soon"),
        (
            format!("{general}\n2 2 1\n1 1 1\n2 2 1"),
            ":4: there are more entries",
        ),
        (format!("{general}\n2 3 2\n1 1 1\n2 2 1"), "2 by 3"),
        (
            format!("{general}\n2 2 2\n1 1 1\n1 2 1"),
            "row 2 is all zero",
        ),
        (
            format!("{general}\n4000000000 4000000000 1\n1 1 1"),
            "singular",
        ),
        (
            format!("{general}\n1 1 1\n1 1 1"),
            "rhs.mtx: this is 2 by 1",
        ),
        (format!("{general}\n% spanwise format_version 2"), "upgrade"),
    ] {
        fs::write(&system.matrix, text).unwrap();
        system.try_run(1, &[]).expect(2, &[words]);
    }
}

#[test]
fn the_exported_pressure_matrix_is_the_laplacian_plus_k_squared() {
    let scratch = Scratch::from_config("cylinder");
    let out = scratch.folder.path();
    let mut export = program();
    export
        .arg("export")
        .arg(&scratch.case)
        .arg("--out")
        .arg(out)
        .args(["--mode", "0,2"]);
    export.args(["--set", "boundary.outlet.type=slip"]);
    Outcome::of(&mut export).expect(0, &[]);
    Outcome::of(&mut export).expect(2, &["--overwrite"]);
    let nodes = crate::common::Table::parse(&fs::read_to_string(out.join("nodes.csv")).unwrap());
    let form = |name, f: &dyn Fn(usize) -> f64| -> f64 {
        let term = |line: &Vec<f64>| f(line[0] as usize - 1) * line[2] * f(line[1] as usize - 1);
        read_numbers(&out.join(name))[1..].iter().map(term).sum()
    };
    // The quadratic form of x at k = 0, and of 1 over k^2 at k = pi, are both the area of the box less the cylinder.
    let pi = std::f64::consts::PI;
    let area = 400.0 - std::f64::consts::FRAC_PI_4;
    assert_near(form("pressure-0.mtx", &|node| nodes["x"][node]), area, 2e-3);
    assert_near(form("pressure-2.mtx", &|_| 1.0) / (pi * pi), area, 2e-3);
}

/// The fixture was exported at format version 1, from the channel with 3 by 2 cells.
#[test]
fn an_exported_matrix_of_format_1_still_opens() {
    let scratch = Scratch::new(CHANNEL);
    let today = System::exported(
        &scratch,
        &["mesh.rectangle.cells=[3, 2]", "solver.pspg=local"],
        "coupled-0.mtx",
    );
    for matrix in [project_path("tests/fixtures/matrix-1.mtx"), today.matrix] {
        let outcome = Outcome::of(program().arg("solve").arg(matrix).arg("--solver=smoothed"));
        let text = &outcome.expect(0, &[]).stdout;
        assert!(
            text.contains("    0          36") && text.contains("\nconverged"),
            "{text}"
        );
    }
}

#[test]
fn nodes_may_have_up_to_four_unknowns_and_no_file_is_replaced_unasked() {
    let scratch = Scratch::new("");
    let entries = stencil(12, true, 0.0, 0.0);
    let system = System::new(&scratch, &entries, &noise(144, 0.0));
    for unknowns in 1..=4 {
        assert_solves(&system, &entries, &format!("--unknowns={unknowns}"));
    }
    system
        .try_run(1, &[&format!("--solution={}", scratch.case.display())])
        .expect(2, &["--overwrite"]);
}

/// The first 30 of 30 x 30 unknowns are held at 1 by a penalty, and the other sides are insulated. With a unit
/// source, row j of the grid then has the value `1 + j (59 - j) / 2`.
#[test]
fn rows_with_a_penalty_do_not_hide_the_others() {
    let folder = tempfile::tempdir().unwrap();
    let mut entries = stencil(30, false, 0.0, 0.0);
    entries.extend((0..30).map(|row| (row, row, 1e30)));
    let [matrix, rhs, solution] = ["A.mtx", "b.mtx", "x.mtx"].map(|name| folder.path().join(name));
    write_matrix(&matrix, 900, &entries);
    let values = format!("1{}\n", "0".repeat(30)).repeat(30) + &"1\n".repeat(870);
    fs::write(
        &rhs,
        format!("%%MatrixMarket matrix array unsigned-integer general\n900 1\n{values}"),
    )
    .unwrap();
    for solver in ITERATIVE_PRESETS.iter().chain(&["--solver=lu"]) {
        let mut command = program();
        command
            .arg("solve")
            .arg(&matrix)
            .arg("--rhs")
            .arg(&rhs)
            .arg("--solution")
            .arg(&solution);
        Outcome::of(command.args([solver, "--overwrite"])).expect(0, &[]);
        let last = fs::read_to_string(&solution)
            .unwrap()
            .lines()
            .last()
            .unwrap()
            .parse()
            .unwrap();
        assert_near(last, 436.0, 1e-4);
    }
}
