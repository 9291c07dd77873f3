//! The guides that need published files. Each guide's first step downloads them, and the test links them instead.
#![cfg(unix)]

use crate::data;
use crate::reader::follow;

#[track_caller]
fn follow_with(published: &str, name: &str, page: &str) {
    let folder = tempfile::TempDir::new().unwrap();
    std::os::unix::fs::symlink(data(published), folder.path().join(name)).unwrap();
    follow(folder.path(), page);
}

#[test]
#[ignore = "needs the published files"]
fn the_guide_to_an_ices_stock_is_current() {
    follow_with("north-sea-cod", "cod", "docs/guides/ices-sam.md");
}

#[test]
#[ignore = "needs the published files"]
fn the_guide_to_a_stock_synthesis_grid_is_current() {
    follow_with("stock-synthesis/albacore-grid", "grid", "docs/guides/stock-synthesis-grid.md");
}
