//! Generates the parsers from the grammars under `src`, and tells the tests which vector instructions they can run.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rustc-check-cfg=cfg(host_has_avx2, host_has_avx512)");
    #[cfg(target_arch = "x86_64")]
    if std::env::var("HOST") == std::env::var("TARGET") {
        if is_x86_feature_detected!("avx2") {
            println!("cargo::rustc-cfg=host_has_avx2");
        }
        if is_x86_feature_detected!("avx512bw") {
            println!("cargo::rustc-cfg=host_has_avx512");
        }
    }
    lalrpop::Configuration::new().emit_rerun_directives(true).set_in_dir("src").process()
}
