# Returns the R blocks of a Markdown page, each as its lines.
r_blocks <- function(page) {
  lines <- readLines(page, encoding = "UTF-8")
  fences <- which(startsWith(lines, "```"))
  lapply(which(lines == "```r"), function(start) lines[seq(start + 1, min(fences[fences > start]) - 1)])
}

test_that("the R code in the manual runs", {
  docs <- Sys.getenv("FISHMSE_DOCS")
  skip_if(!nzchar(docs), "FISHMSE_DOCS does not name the folder of the manual.")
  blocks <- r_blocks(file.path(docs, "r-and-python.md"))
  blocks <- Filter(function(block) !startsWith(block[1], "# Needs "), blocks)
  expect_gt(length(blocks), 0)

  withr::local_dir(withr::local_tempdir())
  withr::local_pdf(NULL)
  session <- new.env(parent = globalenv())
  for (block in blocks) {
    code <- parse(text = block, encoding = "UTF-8")
    expect_no_error(quietly(capture.output(source(exprs = code, local = session, print.eval = TRUE))))
  }
})
