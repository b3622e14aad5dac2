//! The command under signals, limits and other users.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{LINKS, Run, Sandbox};

fn random_pairs(count: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| format!("{} {}\n", random.u64(..1 << 40), random.u64(..1 << 40))).collect()
}

/// Runs `terse` after a command of the shell.
fn after(t: &Sandbox, setting: &str, arguments: &str) -> Child {
    let script = format!("{setting}; exec '{}' {arguments}", env!("CARGO_BIN_EXE_terse"));
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(t.path(""));
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Starts a command that ignores no signal, though the tests may, as under `nohup`.
#[expect(unsafe_code)]
fn hearing_signals(mut command: Command) -> Child {
    let reset = || {
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            // SAFETY: the default action needs no handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` is among the calls that are allowed between a fork and an exec.
    unsafe { command.pre_exec(reset) }.spawn().unwrap()
}

/// Sends `signal` while a temporary file is in `folder`. Says false if the command was too quick.
fn interrupt(child: &mut Child, folder: &std::path::Path, signal: Signal) -> bool {
    let is_temporary = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().unwrap();
        name.ends_with(".tmp") || name.starts_with(".terse-pack")
    };
    while child.try_wait().unwrap().is_none() {
        if fs::read_dir(folder).into_iter().flatten().flatten().any(is_temporary) {
            kill_process(Pid::from_child(child), signal).unwrap();
            return true;
        }
    }
    false
}

#[test]
fn a_signal_leaves_neither_a_temporary_file_nor_an_empty_store() {
    let t = Sandbox::with("graph build old g", LINKS);
    t.write("pairs", random_pairs(400_000));
    let before = t.contents();
    for (store, signal) in [("new/s", Signal::TERM), ("new/s", Signal::HUP), ("old", Signal::TERM)]
    {
        let mut child = hearing_signals(t.command(&format!("graph build {store} g pairs")));
        assert!(interrupt(&mut child, &t.path(store).join("segments"), signal));
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert!(t.contents() == before, "{:?}", t.contents().keys());
    }
}

#[test]
fn an_interrupted_pack_leaves_the_whole_file_or_nothing() {
    let t = Sandbox::with("map build s m --values", format!("key\t{}\n", "x".repeat(15 << 20)));
    let was_cut_short = |_| {
        let mut child = hearing_signals(t.command("pack s out.seg"));
        interrupt(&mut child, &t.path(""), Signal::TERM);
        child.wait().unwrap();
        let is_whole = t.run("verify out.seg").status == Some(0);
        assert_eq!(fs::remove_file(t.path("out.seg")).is_ok(), is_whole);
        assert_eq!(t.path("").read_dir().unwrap().count(), 1);
        !is_whole
    };
    assert!((0..100).any(was_cut_short));
}

#[test]
fn a_signal_that_is_ignored_stays_so() {
    let t = Sandbox::new();
    t.write("pairs", random_pairs(400_000));
    let mut child = after(&t, "trap '' HUP", "graph build s g pairs");
    assert!(interrupt(&mut child, &t.path("s/segments"), Signal::HUP));
    Run::of(child, b"").prints("").says("400000 edges");
}

#[test]
fn a_build_spills_and_finishes_in_a_small_address_space() {
    let t = Sandbox::new();
    let child = after(&t, "ulimit -v 250000", "graph build s g -");
    Run::of(child, random_pairs(5_000_000).as_bytes()).prints("").says("5000000 edges");
}

#[test]
fn a_hub_is_sampled_merged_and_removed_within_the_budget() {
    let edges = (1..2_200_000).map(|target| format!("0 {target} {}\n", target % 7 + 1));
    let t = Sandbox::with("graph build s g --weight 3", String::from_iter(edges));
    let cramped = |arguments: &str, input: &str| {
        let arguments = format!("{arguments} --memory 4M --threads 1");
        Run::of(after(&t, "ulimit -d 20000", &arguments), input.as_bytes())
    };
    assert_eq!(cramped("graph sample s g 0 --fanout 5 --weighted", "").text().lines().count(), 5);
    t.pipe("graph update s g --add -", "1 2 3\n").prints("");
    cramped("pack s merged.seg", "").prints("");
    cramped("graph update s g --remove-nodes -", "0\n").prints("");
    t.run("export s g").prints("1\t2\t3\n");
}

#[test]
fn many_nodes_are_removed_within_the_budget() {
    const NODES: u64 = 2_200_000;
    let matrix = format!("%%MatrixMarket matrix coordinate pattern general\n{NODES} {NODES} 3\n");
    let t = Sandbox::with("graph build s g", matrix + "1 2\n1 3\n4 1\n");
    let nodes = String::from_iter((3..=NODES).map(|node| format!("{node}\n")));
    let arguments = "graph update s g --remove-nodes - --memory 4M --threads 1";
    Run::of(after(&t, "ulimit -d 20000", arguments), nodes.as_bytes()).prints("");
    t.run("export s g").prints("1\t2\n");
}

#[test]
fn a_user_who_may_not_write_is_told_before_the_input_is_read() {
    let t = Sandbox::with("graph build s g", LINKS);
    let set_mode = |name, mode| fs::set_permissions(t.path(name), PermissionsExt::from_mode(mode));
    // Another user may not reach the folder that the binary was built in.
    assert!(
        Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_terse"))
            .arg(t.path(""))
            .status()
            .unwrap()
            .success()
    );
    let is_root = t.path("s").metadata().unwrap().uid() == 0;
    let open = [
        ("", 0o777),
        ("s", 0o777),
        ("s/segments", 0o777),
        ("s/catalog.redb", 0o666),
        ("s/writer.lock", 0o666),
    ];
    for (closed, arguments) in [
        ("", "graph build new g -"),
        ("", "graph build s g - --temp-dir ."),
        ("s/segments", "graph build s g -"),
        ("s/catalog.redb", "graph build s g -"),
        ("s/catalog.redb", "graph update s g --add -"),
        ("s/writer.lock", "graph build s g -"),
    ] {
        open.iter().for_each(|&(name, mode)| set_mode(name, mode).unwrap());
        set_mode(closed, 0o555).unwrap();
        let mut command = Command::new(t.path("terse"));
        command.args(arguments.split(' ')).current_dir(t.path(""));
        if is_root {
            command.uid(65534).gid(65534);
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Reading would find the bad line first.
        let run = Run::of(command.spawn().unwrap(), b"1 2\n3 4\n5\n");
        run.fails("cannot write").says("ermission denied");
    }
    set_mode("", 0o700).unwrap();
}

#[test]
fn in_memory_reads_only_the_segments_that_are_asked_for() {
    const LARGE: usize = 8 << 20;
    let t = Sandbox::with("map build s m --values", format!("key\t{}\n", "x".repeat(LARGE)));
    t.pipe("set build s n -", "7\n").prints("");
    let mut child = t.command("set select s n --in-memory").spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"0\n").unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "7");
    let counts = fs::read_to_string(format!("/proc/{}/io", child.id())).unwrap();
    let read = counts.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap();
    assert!(read.parse::<usize>().unwrap() < LARGE, "{read}");
    assert!(child.wait().unwrap().success());
}

/// A limit on the size of files fails a write as a full disk does.
#[test]
fn a_first_build_import_or_pull_that_finds_no_room_leaves_no_folder() {
    let t = Sandbox::with("graph build s g", random_pairs(50_000));
    t.write("pairs", random_pairs(50_000));
    ["push s bucket", "pack s g.seg"].iter().for_each(|command| _ = t.run(command).text());
    let before = t.contents();
    for blocks in [0, 8, 400] {
        for command in ["graph build new/s g pairs", "import new/s g.seg", "pull bucket new/s"] {
            let child = after(&t, &format!("trap '' XFSZ; ulimit -f {blocks}"), command);
            Run::of(child, b"").fails("too large");
            assert!(
                t.contents() == before,
                "{command} in {blocks} blocks: {:?}",
                t.contents().keys()
            );
        }
    }
}
