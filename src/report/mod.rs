use crate::error::Result;
use crate::results::Results;
pub struct Grid {
    pub title: String,
    pub corner: String,
    pub rows: Vec<Row>,
    pub columns: Vec<Row>,
}
pub struct Row {
    pub label: String,
    pub cells: Vec<String>,
}
pub fn leading_grids(_: &Results) -> Result<Vec<Grid>> {
    Ok(vec![])
}
pub fn render(_: &Results) -> Result<String> {
    Ok("".into())
}
