//! Finds the memory and disk space that are available to a run on this machine.

use std::fs::read_to_string;
use std::path::Path;

/// The approximate address space, in bytes, that the program's code, stacks and memory arenas take.
const RESERVED_ADDRESSES: u64 = 250_000_000;

/// A memory limit, and a description of its source.
pub struct MemoryLimit {
    pub bytes: u64,
    pub source: &'static str,
}

/// Returns the lowest limit on this process's memory. The limit is known only on Linux.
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
            "the memory available under `ulimit -v`",
        ),
        (control_group_limit(), "the limit of this container or job"),
    ];
    limits
        .into_iter()
        .filter_map(|(bytes, source)| Some(MemoryLimit { bytes: bytes?, source }))
        .min_by_key(|limit| limit.bytes)
}

/// Returns the lowest `memory.max` of this process's control group and its ancestors.
fn control_group_limit() -> Option<u64> {
    let membership = read_to_string("/proc/self/cgroup").ok()?;
    let group = membership.lines().find_map(|line| line.strip_prefix("0::/"))?;
    let limit = |group: &Path| {
        read_to_string(Path::new("/sys/fs/cgroup").join(group).join("memory.max")).ok()?.trim().parse().ok()
    };
    Path::new(group).ancestors().filter_map(limit).min()
}

/// Returns the free bytes on the disk that holds `folder`, or would hold it once it is created.
pub fn free_disk_space(folder: &Path) -> Option<u64> {
    let folder = std::path::absolute(folder).ok()?;
    fs4::available_space(folder.ancestors().find(|path| path.exists())?).ok()
}
