//! The memory and the disk space that this machine can give a run.

use std::fs::read_to_string;
use std::path::Path;

/// The program's code, stacks and memory arenas take about this much of a limit on its address space.
const RESERVED_ADDRESSES: u64 = 250_000_000;

/// An amount of memory, and what sets it.
pub struct MemoryLimit {
    pub bytes: u64,
    pub source: &'static str,
}

/// The lowest limit on this process's memory. It is known only on Linux.
pub fn memory_limit() -> Option<MemoryLimit> {
    let number_after = |file: &str, label: &str| -> Option<u64> {
        read_to_string(file).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
    };
    let limits = [
        (
            number_after("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024 * kilobytes),
            "the memory of this machine",
        ),
        (
            number_after("/proc/self/limits", "Max address space")
                .map(|bytes| bytes.saturating_sub(RESERVED_ADDRESSES)),
            "what `ulimit -v` leaves for data",
        ),
        (control_group_limit(), "the limit of this container or job"),
    ];
    limits
        .into_iter()
        .filter_map(|(bytes, source)| Some(MemoryLimit { bytes: bytes?, source }))
        .min_by_key(|limit| limit.bytes)
}

/// The lowest `memory.max` of this process's control group and of those that contain it.
fn control_group_limit() -> Option<u64> {
    let membership = read_to_string("/proc/self/cgroup").ok()?;
    let group = membership.lines().find_map(|line| line.strip_prefix("0::/"))?;
    let limit = |group: &Path| {
        read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max")).ok()?.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).min()
}

/// The free bytes of the disk on which `folder` is, or would be created.
pub fn free_disk_space(folder: &Path) -> Option<u64> {
    let folder = std::path::absolute(folder).ok()?;
    fs4::available_space(folder.ancestors().find(|path| path.exists())?).ok()
}
