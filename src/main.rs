fn main() -> std::process::ExitCode {
    mechrig::internal::main()
}
