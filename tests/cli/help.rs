use crate::sandbox::{Run, Sandbox};

/// The examples of `command` and of every command below it.
fn examples(t: &Sandbox, command: &str) -> Vec<String> {
    let help = t.run(format!("{command} --help").trim()).text();
    let section = |title: &'static str| {
        help.lines()
            .skip_while(move |line| *line != title)
            .skip(1)
            .take_while(|line| !line.is_empty())
    };
    let example = |line: &str| line.strip_prefix("  terse ").unwrap().to_owned();
    let mut all: Vec<_> = section("Example:").map(example).collect();
    assert!(all.iter().any(|line| line.starts_with(command.trim())), "no example in {help}");
    let names = section("Commands:").filter_map(|line| line[2..].split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)) {
        all.extend(examples(t, &format!("{command} {name}")));
    }
    all
}

#[test]
fn every_command_has_an_example_that_works() {
    let t = Sandbox::new();
    t.write("links.tsv", "1\t2\n1\t3\n3\t4\n");
    t.write("new.tsv", "4\t5\n");
    t.write("old.tsv", "5\t6\n");
    t.write("words.tsv", "tea\t1\nten\t2\n");
    t.write("numbers.txt", "2\n7\n");
    t.write("paths.txt", "4 1\n");
    t.pipe("graph build web.terse trips -", "source,target,label,weight\nLyon,Paris,rail,2\n")
        .prints("");
    t.pipe("set build web.terse odd -", "3\n7\n").prints("");
    t.run("pack web.terse backup.seg").prints("");
    t.run("push web.terse published odd").prints("");
    let mut all = examples(&t, "");
    assert!(all.len() > 45, "{all:?}");
    all.sort_by_key(|example| !example.contains(" build "));
    for example in all {
        let run = match example.split_once(" '") {
            Some((words, quoted)) => {
                Run::of(t.command(words).arg(quoted.trim_end_matches('\'')).spawn().unwrap(), b"")
            }
            None => t.run(example.split(" > ").next().unwrap()),
        };
        assert_eq!(run.status, Some(0), "terse {example}: {}", run.stderr);
    }
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Sandbox::new().run(&format!("completions {shell}")).text().contains("has-edge"));
    }
}

#[test]
fn a_message_never_holds_a_raw_control_character() {
    for arguments in
        ["\x07\r", "ls \x1b[2J", "export s g --format \x07", "set build s n - --temp-dir \x1b"]
    {
        let run = Sandbox::new().run(arguments);
        assert!(!run.fails("error").stderr.contains(|c: char| c.is_control() && c != '\n'));
    }
}
