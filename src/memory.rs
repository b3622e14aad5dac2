//! How much memory this process may still take.

use std::fs;
use std::path::Path;

/// The least of the machine's free memory, the cgroups' limits and what the process's limits leave.
pub(crate) fn available_memory() -> u64 {
    const WHEN_UNKNOWN: u64 = 1 << 30;
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let limits = [machine, cgroup_limit(Path::new("/")), left_by_process_limits()];
    limits.into_iter().flatten().min().unwrap_or(WHEN_UNKNOWN)
}

/// The least limit of the process's cgroups and their ancestors, in version 1 or 2.
fn cgroup_limit(root: &Path) -> Option<u64> {
    const LIMITS: [&str; 3] = ["memory.max", "memory.high", "memory.limit_in_bytes"];
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = fs::read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
    let limit_below = |mount: &str| {
        // See proc_pid_mountinfo(5) and cgroups(7) for the fields.
        let fields: Vec<_> = mount.split(' ').collect();
        let [_, _, _, top, mount_point, .., "-", kind, _, options] = fields[..] else {
            return None;
        };
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let is_v1 = kind == "cgroup" && has_memory(options) && has_memory(controllers);
            (is_v1 || (kind == "cgroup2" && controllers.is_empty())).then_some(Path::new(group))
        })?;
        // A container sees only the part of the tree below `top`.
        let folders = group.strip_prefix(top).unwrap_or(Path::new("")).ancestors();
        let folders =
            folders.map(|group| root.join(mount_point.trim_start_matches('/')).join(group));
        let files = folders.flat_map(|folder| LIMITS.map(|name| folder.join(name)));
        files.filter_map(|file| fs::read_to_string(file).ok()?.trim().parse().ok()).min()
    };
    mounts.lines().filter_map(limit_below).min()
}

#[cfg(unix)]
fn left_by_process_limits() -> Option<u64> {
    use rustix::process::{Resource, getrlimit};

    // Only Linux says what is taken already.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let taken = |field: &str| {
        let kib = status.lines().find_map(|line| line.strip_prefix(field)?.strip_suffix("kB"));
        kib.and_then(|kib| kib.trim().parse().ok()).map_or(0, |kib: u64| kib << 10)
    };
    let limits = [
        (Resource::Data, "VmData:"),
        #[cfg(not(target_os = "openbsd"))]
        (Resource::As, "VmSize:"),
    ];
    let left = |(limit, field)| Some(getrlimit(limit).current?.saturating_sub(taken(field)));
    limits.into_iter().filter_map(left).min()
}

#[cfg(not(unix))]
fn left_by_process_limits() -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(group: &str, mount: &str, limits: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let mounts = format!("20 1 8:1 / / rw shared:1 - ext4 /dev/sda rw\n30 20 0:26 {mount}\n");
        let process = [("proc/self/cgroup", group), ("proc/self/mountinfo", &mounts)];
        for (name, text) in process.iter().chain(limits) {
            fs::create_dir_all(root.path().join(name).parent().unwrap()).unwrap();
            fs::write(root.path().join(name), text).unwrap();
        }
        cgroup_limit(root.path())
    }

    #[test]
    fn the_least_limit_on_the_way_to_the_root_counts() {
        let limits = [
            ("cg/jobs/7/step/memory.max", "max\n"),
            ("cg/jobs/7/memory.max", "500\n"),
            ("cg/jobs/memory.high", "900\n"),
            ("cg/jobs/8/memory.max", "100\n"),
        ];
        let mount = "/ /cg rw shared:4 - cgroup2 cgroup2 rw";
        assert_eq!(limit_with("0::/jobs/7/step\n", mount, &limits), Some(500));
        assert_eq!(limit_with("0::/jobs\n", mount, &limits), Some(900));
        assert_eq!(limit_with("0::/\n", mount, &limits), None);
    }

    #[test]
    fn a_container_of_version_1_sees_its_own_part_of_the_tree() {
        let limits =
            [("cg/memory.limit_in_bytes", "800\n"), ("cg/a/memory.limit_in_bytes", "70\n")];
        let (groups, mount) =
            ("5:cpu:/x\n4:memory:/box/a\n", "/box /cg rw - cgroup cgroup rw,memory");
        assert_eq!(limit_with(groups, mount, &limits), Some(70));
    }
}
