//! Recognises files that are not meshes in a supported format, and says how to convert them.

const WITH_MESHIO: &str = "convert it with `meshio convert --output-format gmsh22 FILE NEW.msh`, and name its boundaries in the case, under [mesh.groups]";
const WITH_GMSH: &str = "convert it with `gmsh FILE -save -format msh41 -o NEW.msh`";
pub const FROM_OPENFOAM: &str = "run `foamMeshToFluent` in the OpenFOAM case, and give the file that it writes to fluentInterface/";

/// What a file that begins with `head` appears to be, and what to do about it.
pub fn describe(head: &[u8]) -> String {
    let head = head.trim_ascii_start();
    let text = String::from_utf8_lossy(&head[..head.len().min(4096)]).to_lowercase();
    let starts = |marks: &[&str]| marks.iter().any(|mark| text.starts_with(mark));
    let has = |marks: &[&str]| marks.iter().any(|mark| text.contains(mark));
    let (what, remedy) = match head {
        [] => ("the file is empty", "copy or export it again"),
        [0x1F, 0x8B, ..]
        | [b'P', b'K', 3, 4, ..]
        | [b'B', b'Z', b'h', ..]
        | [0xFD, b'7', b'z', ..] => ("the file is compressed", "unpack it"),
        [1, 0, 0, 0, ..] | [0, 0, 0, 1, ..] => (
            "this is a binary Medit file",
            "save it as text, with the ending .mesh",
        ),
        [0x89, b'H', b'D', b'F', ..] | [b'C', b'D', b'F', 1 | 2 | 5, ..] => (
            "this is an HDF5 or netCDF file, as MED, CGNS, Exodus and recent Fluent files are",
            "export it as UNV from Salome, or as a legacy .msh or .cas from Fluent. Or convert MED and Exodus with \
             `meshio convert --output-format gmsh22 FILE NEW.msh`, and CGNS with `gmsh FILE -save -o NEW.msh`, in a Gmsh that is built with CGNS",
        ),
        _ if starts(&["$nod"]) => ("MSH version 1 cannot be read", WITH_GMSH),
        _ if starts(&["version https://git-lfs"]) => (
            "this only points to a file in Git LFS",
            "get that with `git lfs pull`",
        ),
        _ if has(&["foamfile"]) => ("this is a file of OpenFOAM", FROM_OPENFOAM),
        _ if has(&["<nektar"]) => (
            "this is a Nektar++ file",
            "convert it with `NekMesh FILE NEW.msh`",
        ),
        _ if has(&["<nodes number", "<tokens>"]) => (
            "this is a Semtex session",
            "its spectral elements are far too large for linear ones, so mesh the geometry anew, with mesh.box or in Gmsh",
        ),
        _ if starts(&["#v00"]) || has(&["nekton version"]) => (
            "this is a Nek5000 mesh",
            "its spectral elements are far too large for linear ones, so mesh the geometry anew, with mesh.box or in Gmsh",
        ),
        _ if starts(&["# vtk datafile"]) || has(&["<vtkfile"]) => {
            ("this is a VTK file", WITH_MESHIO)
        }
        _ if has(&["<xdmf", "<dolfin"]) => ("this is an XDMF or DOLFIN file", WITH_MESHIO),
        _ if has(&["*heading", "*node"]) => ("this is an Abaqus file", WITH_MESHIO),
        _ if has(&["begin bulk", "\ngrid ", "\ngrid*", "\ngrid,"]) => {
            ("this is a Nastran file", WITH_GMSH)
        }
        _ if has(&["\nzone "]) && has(&["variables"]) => ("this is a Tecplot file", WITH_MESHIO),
        _ if starts(&["solid", "ply\n", "ply\r", "off\n", "off\r"]) => {
            ("this is an STL, PLY or OFF file", WITH_MESHIO)
        }
        _ if has(&["created by comsol"]) => (
            "this is a COMSOL mesh",
            "export it from COMSOL as a Nastran file, and convert that with `gmsh FILE -save -format msh41 -o NEW.msh`",
        ),
        _ if starts(&["iso-10303", "dbrep_", "cascade topology"]) => (
            "this is a CAD geometry, not a mesh",
            "mesh it with `gmsh -2 FILE -o NEW.msh`",
        ),
        _ => (
            "this is not a Gmsh mesh, nor one of SU2, FreeFem, Medit, Gambit, Fluent or Salome (UNV)",
            "make one with `gmsh -2 FILE.geo`, or export it in one of these formats",
        ),
    };
    format!("{what}; {remedy}")
}
