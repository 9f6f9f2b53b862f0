//! Installs what the demo and the tests need, saying so first.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::shell::{Error, Result, run, succeeds, target_dir};

/// The release that the tests run on besides the system's.
pub const CURRENT_Z3: &str = "5.5.0";

/// One thing to install, by its name for each package manager.
struct Packages {
    what: &'static str,
    apt: &'static str,
    dnf: &'static str,
    pacman: &'static str,
    brew: &'static str,
}

fn install(packages: &Packages) -> Result<()> {
    let Packages { what, apt, dnf, pacman, brew } = packages;
    let by_hand = |command: String| {
        Error::Failed(format!("{what} is missing. Install it with:\n\n    {command}\n"))
    };
    if !succeeds("apt-get", &["--version"]) {
        return Err(by_hand(match () {
            () if succeeds("dnf", &["--version"]) => format!("sudo dnf install {dnf}"),
            () if succeeds("pacman", &["--version"]) => format!("sudo pacman -S {pacman}"),
            () => format!("brew install {brew}"),
        }));
    }
    println!("{what} is missing; installing with apt-get: {apt}");
    let is_root = Command::new("id")
        .arg("-u")
        .output()
        .is_ok_and(|output| output.stdout.trim_ascii() == b"0");
    let apt_get = |args: &str| {
        let mut command = Command::new(if is_root { "env" } else { "sudo" });
        run(command
            .args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"])
            .args(args.split(' ')))
    };
    // Stale package lists may still do, so only the installation has to succeed.
    let _ = apt_get("update");
    apt_get(&format!("install --yes --no-install-recommends {apt}"))
        .map_err(|_| by_hand(format!("sudo apt-get update && sudo apt-get install {apt}")))
}

pub fn z3() -> Result<()> {
    if succeeds("pkg-config", &["--exists", "z3"])
        || std::env::var_os("Z3_LIBRARY_PATH_OVERRIDE").is_some()
    {
        return Ok(());
    }
    install(&Packages {
        what: "Z3",
        apt: "libz3-dev pkg-config",
        dnf: "z3-devel pkgconf",
        pacman: "z3 pkgconf",
        brew: "z3 pkgconf",
    })
}

pub fn valgrind() -> Result<()> {
    const NAME: &str = "valgrind";
    if succeeds(NAME, &["--version"]) {
        return Ok(());
    }
    install(&Packages { what: NAME, apt: NAME, dnf: NAME, pacman: NAME, brew: NAME })
}

pub fn second_solver() -> Result<()> {
    const NAME: &str = "cvc5";
    if succeeds(NAME, &["--version"]) {
        return Ok(());
    }
    install(&Packages { what: NAME, apt: NAME, dnf: NAME, pacman: NAME, brew: "cvc5/cvc5/cvc5" })
}

/// For the test of the HTML report.
pub fn browser() -> Result<()> {
    if ["chromium", "chromium-browser", "google-chrome"]
        .iter()
        .any(|name| succeeds(name, &["--version"]))
    {
        return Ok(());
    }
    install(&Packages {
        what: "Chromium",
        apt: "chromium",
        dnf: "chromium",
        pacman: "chromium",
        brew: "--cask chromium",
    })
}

/// A directory in which the loader finds a current Z3 under the system's name for it. Linux only.
pub fn current_z3() -> Result<Option<PathBuf>> {
    if !cfg!(target_os = "linux") {
        println!(
            "skipping the tests on Z3 {CURRENT_Z3}: swapping the library is done only on Linux"
        );
        return Ok(None);
    }
    let dir = target_dir().join(format!("z3-{CURRENT_Z3}"));
    let library = dir.join("z3/lib/libz3.so");
    if !library.exists() {
        if !succeeds("python3", &["-m", "pip", "--version"]) {
            install(&Packages {
                what: "pip",
                apt: "python3-pip",
                dnf: "python3-pip",
                pacman: "python-pip",
                brew: "python",
            })?;
        }
        println!("getting Z3 {CURRENT_Z3} from its official wheel, into {}", dir.display());
        let pip = [
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-deps",
            "--only-binary=:all:",
            "--disable-pip-version-check",
            "--target",
        ];
        run(Command::new("python3").args(pip).arg(&dir).arg(format!("z3-solver=={CURRENT_Z3}")))?;
    }
    let libdir = Command::new("pkg-config").args(["--variable=libdir", "z3"]).output()?.stdout;
    let aliases = dir.join("aliases");
    std::fs::create_dir_all(&aliases)?;
    let system = std::fs::read_dir(Path::new(String::from_utf8_lossy(&libdir).trim()))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.file_name());
    for name in system
        .filter(|name| name.to_string_lossy().starts_with("libz3.so"))
        .chain(["libz3.so.4".into()])
    {
        if !aliases.join(&name).exists() {
            std::fs::hard_link(&library, aliases.join(name))?;
        }
    }
    Ok(Some(aliases))
}
