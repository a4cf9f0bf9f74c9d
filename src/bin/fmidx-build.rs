fn main() -> std::process::ExitCode {
    fmidx_cli::build::main()
}
