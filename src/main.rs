//! The `mse` program.

fn main() -> std::process::ExitCode {
    mse::command_line()
}
