//! Runs the `console` blocks of the README and of `docs/`, and compares what they print.
//!
//! A line that starts with `$ ` is a command, which a last `\` continues. The lines after it are
//! its standard output. The commands of one page share a folder, which has a link to
//! `examples`, and each has a shell of its own.
#![cfg(unix)]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

struct Step {
    line: usize,
    command: String,
    stdout: String,
}

fn steps(page: &str) -> Vec<Step> {
    let (mut steps, mut in_block) = (Vec::<Step>::new(), false);
    for (text, line) in page.lines().zip(1..) {
        if text.starts_with("```") {
            in_block = text == "```console";
        } else if in_block && let Some(command) = text.strip_prefix("$ ") {
            steps.push(Step { line, command: command.to_owned(), stdout: String::new() });
        } else if in_block {
            let step = steps.last_mut().expect("a console block starts with a command");
            if step.command.ends_with('\\') {
                step.command += &format!("\n{text}");
            } else {
                step.stdout += &format!("{text}\n");
            }
        }
    }
    steps
}

fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension() == Some("md".as_ref()));
    pages.chain([root.join("README.md")]).collect()
}

#[test]
fn the_commands_in_the_docs_print_what_the_docs_say() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_terse")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut count = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
        std::os::unix::fs::symlink(examples, folder.path().join("examples")).unwrap();
        for Step { line, command, stdout } in steps(&fs::read_to_string(&page).unwrap()) {
            let mut shell = Command::new("sh");
            shell.args(["-c", &command]).env("PATH", &path).current_dir(&folder);
            let output = shell.output().unwrap();
            let stderr = String::from_utf8_lossy(&output.stderr);
            let place = format!("{}:{line}: {command}\n{stderr}", page.display());
            assert_eq!(String::from_utf8_lossy(&output.stdout), stdout, "{place}");
            // A command may fail only where the page shows its message.
            assert!(
                matches!(output.status.code(), Some(0 | 1)) || command.contains("2>&1"),
                "{place}"
            );
            count += 1;
        }
    }
    assert!(count > 0, "no page has a console block");
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let formats =
        fs::read_dir(root.join("docs/format")).unwrap().map(|entry| entry.unwrap().path());
    let others =
        ["ARCHITECTURE.md", "CONTRIBUTING.md", "storage-format.md"].map(|name| root.join(name));
    let anchor = |line: &str| {
        let title = line.strip_prefix('#')?.trim_start_matches(['#', ' ']).to_lowercase();
        Some(title.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', ""))
    };
    for page in pages().into_iter().chain(formats).chain(others) {
        let text = fs::read_to_string(&page).unwrap();
        let prose = String::from_iter(text.split('`').step_by(2));
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .filter_map(anchor)
                    .any(|own| own == heading)
            };
            assert!(
                target.exists() && (heading.is_empty() || has_heading()),
                "{}: {link}",
                page.display()
            );
        }
    }
}
