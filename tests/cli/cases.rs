//! The small inputs in `tests/cases`, each with the outcome that `CASES.tsv` gives it.

use std::path::Path;

use regex_lite::Regex;

use crate::sandbox::{Run, Sandbox};

#[test]
fn every_case_has_its_outcome() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let table = std::fs::read_to_string(folder.join("CASES.tsv")).unwrap();
    let mut failures = Vec::new();
    for row in table.lines().skip(1) {
        let [input, kind, flags, outcome, says, export] = row.split('\t').collect::<Vec<_>>()[..]
        else {
            panic!("{row}")
        };
        let sandbox = Sandbox::new();
        let quoted = flags.split('\'').enumerate();
        let flags = quoted.flat_map(|(at, text)| {
            if at % 2 == 1 { vec![text] } else { text.split_whitespace().collect() }
        });
        let mut build = sandbox.command(&format!("{kind} build s d"));
        let run = Run::of(build.arg(folder.join(input)).args(flags).spawn().unwrap(), b"");
        // A file's name must not be what matches.
        let message = run.stderr.replace(folder.join(input).to_str().unwrap(), "");
        let is_said = Regex::new(says).unwrap().is_match(&message);
        let is_read = run.status == Some(0) && {
            let expected: Vec<Vec<String>> = serde_json::from_str(export).unwrap_or_default();
            let found = sandbox.run("export s d").text();
            let starts_so = |(line, fields): (&str, &Vec<String>)| {
                let unquoted = |field| if field == "$''" { "" } else { field };
                line.split('\t').take(fields.len()).map(unquoted).eq(fields)
            };
            export.is_empty()
                || (found.lines().count() == expected.len()
                    && found.lines().zip(&expected).all(starts_so))
        };
        let is_refused = run.status == Some(2) && is_said && !sandbox.path("s").exists();
        let holds = match outcome {
            "reads" => is_read,
            "reads or refuses" => is_read || is_refused,
            "warns" => is_read && is_said,
            "quiet" => is_read && !is_said,
            "warns or refuses" => (is_read && is_said) || is_refused,
            "refuses" => is_refused,
            _ => panic!("{row}"),
        };
        failures.extend(
            (!holds || message.contains("panicked"))
                .then(|| format!("{input} {outcome}:\n{message}")),
        );
    }
    assert!(table.lines().count() > 50 && failures.is_empty(), "{}", failures.join("\n"));
}
