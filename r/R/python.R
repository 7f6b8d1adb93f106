# Finding the Python package, and installing it.

ENVIRONMENT <- "r-mlmcevppi"
# That of src/mlmcevppi/r_bridge/package.py.
PROTOCOL <- 1L

session <- new.env()

bridge <- function() {
  if (is.null(session$bridge)) {
    # This is only a preference: any Python that the user has asked for comes first.
    if (!reticulate::py_available() && reticulate::virtualenv_exists(ENVIRONMENT)) {
      reticulate::use_virtualenv(ENVIRONMENT, required = FALSE)
    }
    tryCatch(reticulate::import("mlmcevppi"), error = function(error) {
      stop_for_python("The Python package mlmcevppi could not be loaded", conditionMessage(error))
    })
    found <- tryCatch(
      reticulate::import("mlmcevppi.r_bridge.package"), error = function(error) NULL
    )
    if (is.null(found) || !identical(found$PROTOCOL, PROTOCOL)) {
      stop_for_python("The Python package mlmcevppi is not of the same version as the R package")
    }
    session$bridge <- found
  }
  session$bridge
}

stop_for_python <- function(problem, cause = NULL) {
  where <- if (reticulate::py_available()) paste(" in", reticulate::py_config()$python)
  fail(
    problem, where, ".\n",
    "To install it, run mlmcevppi::mv_install(source), where source is the folder of the checkout ",
    "or a wheel, and restart R.\n",
    "To use a Python that has it, restart R and first call reticulate::use_virtualenv(), or set ",
    "RETICULATE_PYTHON, which overrides all else.",
    if (length(cause)) paste("\nThe cause:", trimws(cause)),
    class = "mv_python_error"
  )
}

mv_available <- function() {
  tryCatch(!is.null(bridge()), mv_python_error = function(error) FALSE)
}

mv_python <- function() {
  bridge()
  reticulate::import("mlmcevppi")
}

mv_install <- function(source, envname = "r-mlmcevppi", python = NULL) {
  source <- checked_source(source)
  if (!reticulate::virtualenv_exists(envname)) {
    reticulate::virtualenv_create(envname, python = suitable_python(python), packages = FALSE)
  }
  reticulate::virtualenv_install(envname, source, pip_options = "--force-reinstall")
  if (reticulate::py_available()) message("Restart R to use it.")
  invisible(reticulate::virtualenv_python(envname))
}

# A bare name would make pip fetch whatever the package index has under it.
checked_source <- function(source) {
  if (!missing(source) && is.character(source) && length(source) == 1) {
    if (grepl("^(git\\+)?(https|ssh|file)://", source)) return(source)
    is_wheel <- grepl("\\.(whl|tar\\.gz)$", source) && file.exists(source)
    if (is_wheel || dir.exists(file.path(source, "src", "mlmcevppi"))) return(normalizePath(source))
  }
  fail(
    "source must be the folder of a checkout of mlmcevppi, the path of one of its wheels, or its ",
    "git+https URL. It is not on PyPI."
  )
}

suitable_python <- function(python) {
  starter <- get0("virtualenv_starter", asNamespace("reticulate"))
  if (is.null(python) && !is.null(starter)) python <- starter(">=3.11")
  if (is.null(python)) python <- Sys.which(c("python3", "python"))
  for (candidate in python[nzchar(python) & file.exists(python)]) {
    test <- shQuote("import sys; sys.exit(sys.version_info < (3, 11))")
    if (system2(candidate, c("-c", test), stdout = FALSE, stderr = FALSE) == 0) return(candidate)
  }
  fail(
    "mlmcevppi needs Python 3.11 or later. Install one, as with reticulate::install_python(), and ",
    "give its path as `python`.",
    class = "mv_python_error"
  )
}
