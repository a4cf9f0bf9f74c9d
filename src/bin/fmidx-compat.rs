fn main() -> std::process::ExitCode {
    fmidx_compat::main()
}
