//! The `varifront` program.

fn main() -> std::process::ExitCode {
    varifront::command_line()
}
