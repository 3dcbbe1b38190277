//! Names the folder of a kept run, so that only the program and the case that began the run can resume it.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};

/// A hash of the program's binary, the case's text, the overrides and the mesh file, as 16 hexadecimal digits.
///
/// It depends on the files' contents, not on their paths or dates. `DefaultHasher` may change with the
/// compiler, but then so does the binary.
pub fn run_key(program: &Path, case: &Path, overrides: &[&str]) -> String {
    let text = fs::read_to_string(case).unwrap();
    let mut hasher = DefaultHasher::new();
    fs::read(program).unwrap().hash(&mut hasher);
    text.hash(&mut hasher);
    overrides.hash(&mut hasher);
    if let Some(mesh) = mesh_file(&text, overrides) {
        fs::read(case.with_file_name(mesh))
            .unwrap()
            .hash(&mut hasher);
    }
    format!("{:016x}", hasher.finish())
}

/// The mesh file, relative to the case's folder, or `None` if the program generates the mesh.
fn mesh_file(case_text: &str, overrides: &[&str]) -> Option<PathBuf> {
    assert!(
        !overrides.iter().any(|setting| setting.starts_with("mesh=")),
        "override the keys of [mesh] one by one, so that its file can be found"
    );
    let overridden = overrides
        .iter()
        .rev()
        .find_map(|setting| setting.strip_prefix("mesh.file="));
    let case: toml::Table = case_text.parse().unwrap();
    overridden
        .or_else(|| case.get("mesh")?.get("file")?.as_str())
        .map(PathBuf::from)
}
