//! How time and memory grow with the size of an object, and what Z3 alone takes.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use super::{STACK, median, seconds};
use crate::shell::{Result, Tool, example, example_files, scratch, stem, succeeds};

/// An object with that many methods, each of which branches on that many loads in a row.
fn generated(methods: usize, branches: usize) -> String {
    let method = |number: usize| {
        let branch = |step: usize| {
            format!("if self.level.load(SeqCst) > {} {{ sum += 1; }}\n", (number + step) % 100)
        };
        format!(
            "pub fn method{number}(&self) {{
                let mut sum = 0u64;
                {}
                #[action(set(sum.min(100)))]
                self.level.store(sum.min(100), SeqCst);
                assert!(sum <= {branches});
            }}\n",
            (0..branches).map(branch).collect::<String>()
        )
    };
    format!(
        "#[rg::object]
        mod gauge {{
            use std::sync::atomic::{{AtomicU64, Ordering::SeqCst}};
            pub struct Gauge {{ level: AtomicU64 }}
            impl Gauge {{
                pub fn new() -> Self {{ Self {{ level: AtomicU64::new(0) }} }}
                #[invariant]
                fn is_a_percentage(&self) -> bool {{ self.level <= 100 }}
                #[action]
                fn set(&mut self, level: u64) {{ require(level <= 100); self.level = level; }}
                {}
            }}
        }}",
        (0..methods).map(method).collect::<String>()
    )
}

/// The peak resident memory of a check, as Linux last reported it. Zero elsewhere.
fn megabytes(tool: &Tool, file: &Path) -> Result<f64> {
    let mut child =
        tool.command().args(["check", "--no-cache"]).arg(file).stdout(Stdio::null()).spawn()?;
    let mut peak = 0.0;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(peak);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    Ok(peak / 1024.0)
}

pub fn growth(tool: &Tool) -> Result<()> {
    println!("\n| Methods | Branches in each | s | MB |\n| --- | --- | --- | --- |");
    let file = scratch("bench-growth")?.join("gauge.rs");
    for (methods, branches) in [(15, 2), (150, 2), (1500, 2), (1, 10), (1, 100)] {
        fs::write(&file, generated(methods, branches))?;
        let time =
            median(|| seconds(tool.command().args(["check", "--no-cache"]).arg(&file), &[0]))?;
        println!("| {methods} | {branches} | {time:.3} | {:.0} |", megabytes(tool, &file)?);
    }
    let mut largest = (0.0, String::new());
    for file in example_files()? {
        let peak = megabytes(tool, &file)?;
        largest = if peak > largest.0 { (peak, stem(&file)) } else { largest };
    }
    println!(
        "\nThe example that takes the most memory is `{}`, with {:.0} MB.",
        largest.1, largest.0
    );
    Ok(())
}

/// Both run on one core, and `z3` reads all the queries in one process.
pub fn against_z3(tool: &Tool) -> Result<()> {
    if !succeeds("z3", &["--version"]) {
        println!("\nThe comparison with Z3 alone is skipped, since the `z3` program is absent.");
        return Ok(());
    }
    println!(
        "\n| Proof | `cargo rg check --jobs 1`, s | `z3`, s | Ratio |\n| --- | --- | --- | --- |"
    );
    for names in [&STACK[..], &["ms_queue"], &["harris_michael_set"]] {
        let (dir, mut check) = (scratch("bench-queries")?, tool.command());
        check
            .args(["check", "--no-cache", "--jobs=1"])
            .args(names.iter().map(|name| example(name)));
        let ours = median(|| seconds(&mut check, &[0]))?;
        seconds(check.arg("--dump-smt").arg(&dir), &[0])?;
        let queries = fs::read_dir(&dir)?.map(|entry| fs::read_to_string(entry?.path()));
        let all = queries.collect::<std::io::Result<Vec<String>>>()?.join("(reset)\n");
        fs::write(dir.join("all.smt2"), all)?;
        let theirs = median(|| seconds(Command::new("z3").arg(dir.join("all.smt2")), &[0, 1]))?;
        println!("| `{}` | {ours:.2} | {theirs:.2} | {:.2} |", names.join("`, `"), ours / theirs);
    }
    Ok(())
}
