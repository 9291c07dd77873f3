# These tests use shell scripts in place of the program.
skip_on_os("windows")

# Hides every installed copy of the program for the calling test, and returns an empty home folder.
local_empty_home <- function(env = parent.frame()) {
  home <- withr::local_tempdir(.local_envir = env)
  withr::local_options(fishmse.program = NULL, .local_envir = env)
  withr::local_envvar(
    HOME = home, R_USER_DATA_DIR = file.path(home, "data"), FISHMSE_PROGRAM = NA, PATH = file.path(home, "path"),
    .local_envir = env
  )
  home
}

write_program <- function(folder, answer = "mse 0.2.0") {
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  path <- file.path(folder, "mse")
  writeLines(c("#!/bin/sh", paste("echo", answer)), path)
  Sys.chmod(path, "755")
  path
}

test_that("the places are searched in order", {
  home <- local_empty_home()
  expect_null(mse_program(required = FALSE))
  expect_error(mse_example(), "mse_install", class = "mse_program_error")
  for (folder in c(file.path(home, c(".cargo/bin", "path")), own_folder())) {
    path <- write_program(folder)
    expect_identical(mse_program(), path)
  }
  withr::local_envvar(FISHMSE_PROGRAM = write_program(file.path(home, "variable")))
  expect_identical(mse_program(), file.path(home, "variable", "mse"))
  withr::local_options(fishmse.program = write_program(file.path(home, "option")))
  expect_identical(mse_program(), file.path(home, "option", "mse"))
})

test_that("an old or unrelated program is not used", {
  home <- local_empty_home()
  old <- write_program(own_folder(), "mse 0.1.0")
  write_program(file.path(home, "path"), "Magic Set Editor 2.0.0")
  expect_error(mse_program(), "is version 0.1.0.*is not the mse program", class = "mse_program_error")
  newer <- write_program(file.path(home, ".cargo", "bin"), "mse 0.10.0")
  expect_identical(mse_program(), newer)
  withr::local_options(fishmse.program = old)
  expect_error(mse_program(required = FALSE), "option fishmse.program", class = "mse_program_error")
})

test_that("a program file is installed, and a bad one does not replace it", {
  home <- local_empty_home()
  file <- write_program(file.path(home, "download"))
  Sys.chmod(file, "644")
  expect_message(installed <- mse_install(file), "Installed")
  expect_identical(mse_program(), installed)
  expect_error(mse_install(write_program(home, "mse 0.1.0")), "Nothing was", class = "mse_program_error")
  expect_error(mse_install(file.path(home, "absent")), "no file or folder", class = "mse_input_error")
  expect_error(mse_install(home), "no Cargo.toml", class = "mse_input_error")
  file.create(file.path(home, "Cargo.toml"))
  expect_error(mse_install(home), "needs Rust's cargo", class = "mse_program_error")
  expect_identical(readLines(installed), readLines(file))
  expect_identical(list.files(own_folder()), "mse")
})

test_that("the program is installed from a wheel", {
  skip_if(!nzchar(Sys.which("zip")), "zip is not installed.")
  withr::local_dir(withr::local_tempdir())
  write_program("fishmse-0.2.0.data/scripts")
  write_program("fishmse", "not this file")
  utils::zip("good.whl", c("fishmse", "fishmse-0.2.0.data"), flags = "-qr", zip = "zip")
  utils::zip("other.whl", "fishmse", flags = "-qr", zip = "zip")
  writeLines("not a zip file", "broken.whl")
  local_empty_home()
  expect_error(mse_install("other.whl"), "does not contain mse", class = "mse_input_error")
  expect_error(mse_install("broken.whl"), "not a complete wheel", class = "mse_input_error")
  installed <- quietly(mse_install("good.whl"))
  expect_identical(mse_program(), installed)
})

test_that("the program is built from a source folder and from a git URL", {
  skip_if(length(find_executable("cargo")) == 0 || !nzchar(Sys.which("git")), "Cargo or git is not installed.")
  source <- withr::local_tempdir()
  withr::local_dir(source)
  withr::local_envvar(R_USER_DATA_DIR = withr::local_tempdir(), CARGO_HOME = withr::local_tempdir())
  dir.create("src")
  writeLines(c("[package]", 'name = "mse"', 'version = "0.2.0"', 'edition = "2021"'), "Cargo.toml")
  writeLines('fn main() { println!("mse 7.0.0"); }', "src/main.rs")
  identity <- c("-c", "user.name=test", "-c", "user.email=test@example.invalid")
  for (step in list("init", c("add", "."), c("commit", "-m", "Start"))) processx::run("git", c(identity, step))
  writeLines('fn main() { println!("mse 8.0.0"); }', "src/main.rs")

  installed_version <- function(from) system2(quietly(mse_install(from)), stdout = TRUE)
  expect_identical(installed_version(paste0("file://", source)), "mse 7.0.0")
  expect_identical(installed_version(source), "mse 8.0.0")
  writeLines("not Rust", "src/main.rs")
  expect_error(installed_version(source), "could not compile", class = "mse_program_error")
})
