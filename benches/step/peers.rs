//! Sets up Semtex and icoFoam for timing, from inputs that the user gives.

use crate::common::Outcome;
use crate::support::TimedProgram;
use std::fs;
use std::path::Path;
use std::process::Command;

/// The first number after the word `name`, on the first line that has that word.
fn number_after(text: &str, name: &str) -> f64 {
    let words = |line| str::split(line, [' ', ';', ':']);
    let line = text
        .lines()
        .find(|line| words(line).any(|word| word == name));
    let mut after = words(line.unwrap()).skip_while(|&word| word != name);
    after.find_map(|word| word.parse().ok()).unwrap()
}

/// A Semtex session with the values of some of its tokens replaced.
fn with_tokens(session: &str, tokens: &[(&str, f64)]) -> String {
    let line = |line: &str| {
        let first = line.split_whitespace().next();
        match tokens.iter().find(|(token, _)| first == Some(token)) {
            Some((token, value)) => format!("{token} = {value}\n"),
            None => format!("{line}\n"),
        }
    };
    session.lines().map(line).collect()
}

/// A Semtex session without the field w, which a 2D run need not carry.
fn without_w(session: &str) -> String {
    let mut in_conditions = false;
    let mut text = String::new();
    for line in session.lines().filter(|line| !line.contains(" w =")) {
        in_conditions = line.starts_with("<BCS") || in_conditions && !line.starts_with("</BCS");
        text += &match line.strip_suffix(" 4") {
            Some(start) if in_conditions => format!("{start} 3\n"),
            _ => line.replace("u v w p", "u v p") + "\n",
        };
    }
    text
}

/// Semtex's `dns` on a session file. `tokens` override the session's own.
pub fn semtex(
    name: &str,
    programs: &Path,
    session: &Path,
    tokens: &[(&str, f64)],
) -> TimedProgram<'static> {
    let programs = programs.canonicalize().unwrap();
    let mut text = with_tokens(&fs::read_to_string(session).unwrap(), tokens);
    if number_after(&text, "N_Z") == 1.0 {
        text = without_w(&text);
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("session"), &text).unwrap();
    let prepare = |program: &str, arguments: &[&str], output: &str| {
        let made = Command::new(programs.join(program))
            .args(arguments)
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(made.status.success(), "{program} failed");
        fs::write(folder.path().join(output), &made.stdout).unwrap();
        String::from_utf8_lossy(&made.stdout).into_owned()
    };
    let numbering = prepare("enumerate", &["-O3", "session"], "session.num");
    prepare("compare", &["session"], "session.rst");
    // Distinct points: those on the elements' sides, and those inside.
    let plane = number_after(&numbering, "NGLOBAL")
        + number_after(&numbering, "NEL") * (number_after(&text, "N_P") - 2.0).powi(2);
    let points = plane * number_after(&text, "N_Z");
    let step = number_after(&text, "D_T");
    let command = move |steps: u32| {
        let length = [("N_STEP", steps.into()), ("IO_FLD", steps.into())];
        fs::write(folder.path().join("session"), with_tokens(&text, &length)).unwrap();
        let mut command = Command::new(programs.join("dns"));
        command
            .arg("session")
            .current_dir(&folder)
            .env("OPENBLAS_NUM_THREADS", "1");
        // These variables would hold OpenBLAS to older, slower kernels.
        command
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE");
        command
    };
    TimedProgram {
        name: name.into(),
        points,
        step,
        steps: [5, 5 + (1.5e7 / points).max(20.0) as u32],
        command: Box::new(command),
    }
}

/// icoFoam on a copy of a case. `blockMesh` and `icoFoam` must be on the path, with OpenFOAM's environment set.
pub fn icofoam(case: &Path) -> TimedProgram<'static> {
    let folder = tempfile::tempdir().unwrap();
    Outcome::of(
        Command::new("cp")
            .arg("-r")
            .arg(case.join("."))
            .arg(folder.path()),
    )
    .expect(0, &[]);
    Outcome::of(Command::new("chmod").args(["-R", "u+w"]).arg(folder.path())).expect(0, &[]);
    let meshing = Outcome::of(Command::new("blockMesh").current_dir(&folder));
    let points = number_after(&meshing.expect(0, &[]).stdout, "nCells");
    let controls = folder.path().join("system/controlDict");
    let text = fs::read_to_string(&controls).unwrap();
    let step = number_after(&text, "deltaT");
    let command = move |steps: u32| {
        // In an OpenFOAM dictionary, the later of two entries holds.
        fs::write(
            &controls,
            format!("{text}\nendTime {};\n", f64::from(steps) * step),
        )
        .unwrap();
        let mut command = Command::new("icoFoam");
        command.current_dir(&folder);
        command
    };
    TimedProgram {
        name: "icoFoam".into(),
        points,
        step,
        steps: [5, 15],
        command: Box::new(command),
    }
}
