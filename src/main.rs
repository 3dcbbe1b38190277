//! The `spanwise` program. The command line is implemented in the library's `cli` module.

fn main() -> std::process::ExitCode {
    spanwise::command_line()
}
