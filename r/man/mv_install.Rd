\name{mv_install}
\alias{mv_install}
\alias{mv_available}
\alias{mv_python}
\title{Set up the Python package}
\description{
\code{mv_install} puts the Python package mlmcevppi in a virtual environment, which later sessions
find by themselves.
}
\usage{
mv_install(source, envname = "r-mlmcevppi", python = NULL)

mv_available()

mv_python()
}
\arguments{
\item{source}{The path of a wheel; or the folder of a checkout or its \code{git+https} URL, which
need a C compiler. The package is not on PyPI.}
\item{envname}{The name or path of the environment. Only the default is found without a call of
\code{\link[reticulate:use_python]{use_virtualenv}}.}
\item{python}{The path of a Python, 3.11 or later, from which to make the environment.}
}
\details{
Reticulate chooses the Python, once in each session. The variable \env{RETICULATE_PYTHON}, or an
earlier call of \code{use_virtualenv}, comes before this package's own environment.
}
\value{
\code{mv_install} returns the environment's Python, invisibly. \code{mv_available} says whether the
Python package can be loaded. \code{mv_python} returns it as a module, for what has no function
here, such as \code{convergence_test}.
}
\examples{
\dontrun{
mv_install("~/mlmcevppi")
}
}
