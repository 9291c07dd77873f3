# Draws the program's progress on one line of the console.

progress_line <- function(stage, done, total, width = getOption("width")) {
  count <- function(n) formatC(n, format = "f", digits = 0, big.mark = ",", decimal.mark = ".")
  filled <- if (total > 0) floor(20 * min(done / total, 1)) else 0
  bar <- paste0("[", strrep("=", filled), strrep(" ", 20 - filled), "]")
  strtrim(paste0(bar, " ", count(done), "/", count(total), " ", stage), width - 1)
}

# Returns two functions. `update` takes lines of the program's standard error, draws the last report of
# progress among them, and returns the other lines. `clear` erases what was drawn.
progress_bar <- function() {
  drawn <- 0
  draw <- function(line, end = "") {
    width <- nchar(line, "width")
    message("\r", line, strrep(" ", max(drawn - width, 0)), end, appendLF = FALSE, domain = NA)
    drawn <<- width
  }
  update <- function(lines) {
    is_progress <- startsWith(lines, "{\"stage\":")
    if (any(is_progress)) {
      report <- jsonlite::parse_json(lines[max(which(is_progress))])
      draw(progress_line(report$stage, report$done, report$total))
    }
    lines[!is_progress]
  }
  list(update = update, clear = function() if (drawn > 0) draw("", end = "\r"))
}
