#' @details
#' | To | Use |
#' |---|---|
#' | Find or install the program | [mse_program()], [mse_install()] |
#' | Get a first scenario | [mse_example()], [mse_init()] |
#' | Run it | [mse_check()], [mse_run()], [mse_sweep()], [mse_tune()] |
#' | Calculate this year's TAC | [mse_advise()] |
#' | Read a result | [mse_table()], [mse_tables()], [mse_report()], [mse_open()] |
#' | Publish a result | [mse_archive()], [mse_verify()] |
#'
#' Start with `vignette("fishmse")`. See [mse_scenario] for scenarios as lists, and [mse_conditions] for
#' errors, warnings and interrupts.
#' @keywords internal
"_PACKAGE"
