//! The HTML report in Chromium: light and dark, wide and at the width of a phone.

mod common;

use common::{Run, Sandbox, changed, example};

/// Loads the report in a frame of the given width, and writes what it measures into the page.
const PROBE: &str = r#"<iframe src="report.html" width="WIDTH" onload="
    const page = this.contentDocument, root = page.documentElement, count = (selector) => page.querySelectorAll(selector).length;
    document.body.textContent = JSON.stringify({
        overflows: root.scrollWidth > root.clientWidth, background: this.contentWindow.getComputedStyle(page.body).backgroundColor,
        title: page.title, fetched: this.contentWindow.performance.getEntriesByType('resource').length,
        arrows: count('svg path'), failed_lines: count('.source .failed'), proved_lines: count('.source .proved'),
        failed_cells: count('.stability .failed'), steps: count('.timeline .step'),
        dead_links: [...page.links].filter((link) => !page.getElementById(link.hash.slice(1))).length });
"></iframe>"#;

#[test]
fn the_report_fits_follows_the_colour_scheme_and_runs_nothing() {
    let is_installed = |name: &&str| {
        std::process::Command::new(name)
            .arg("--version")
            .output()
            .is_ok_and(|output| output.status.success())
    };
    let Some(browser) =
        ["chromium", "chromium-browser", "google-chrome"].into_iter().find(is_installed)
    else {
        return eprintln!("skipped: Chromium is not on the path");
    };
    let source = changed(
        &example("exchanger"),
        "|| cur.hole.is_some()));",
        ")); // <script>document.title = 'owned'</script>",
    );
    let sandbox = Sandbox::with("exchanger.rs", source);
    assert_eq!(
        sandbox.rg(&["check", "exchanger.rs", "--format=html", "--output=report.html"]).code,
        1
    );

    let is_root = Run::of(&mut sandbox.command("id", &["-u"])).out.trim() == "0";
    for (width, scheme, background) in
        [("1200", 1, "rgb(255, 255, 255)"), ("360", 0, "rgb(15, 20, 26)")]
    {
        sandbox.write("probe.html", PROBE.replace("WIDTH", width));
        let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
        let mut command = sandbox.command(browser, &quiet.split(' ').collect::<Vec<_>>());
        command
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
        command
            .args([
                "--allow-file-access-from-files",
                &format!("--blink-settings=preferredColorScheme={scheme}"),
                "--dump-dom",
            ])
            .arg(sandbox.path("probe.html"));
        let run = Run::of(&mut command);
        let seen: serde_json::Value = serde_json::from_str(
            &run.out[run.out.find('{').expect(&run.err)..=run.out.rfind('}').unwrap()],
        )
        .unwrap();
        assert!(
            seen["overflows"] == false
                && seen["background"] == background
                && seen["title"] == "Proof report",
            "{seen}"
        );
        assert!(seen["fetched"] == 0 && seen["dead_links"] == 0, "{seen}");
        assert!(
            ["arrows", "failed_lines", "proved_lines", "failed_cells", "steps"]
                .iter()
                .all(|part| seen[part].as_u64() > Some(0)),
            "{seen}"
        );
    }
}
