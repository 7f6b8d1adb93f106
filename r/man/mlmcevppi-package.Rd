\name{mlmcevppi-package}
\alias{mlmcevppi-package}
\alias{mlmcevppi}
\docType{package}
\title{Value of information to a requested accuracy}
\description{
Which uncertainty is worth paying to resolve? This package computes EVPI, EVPPI and EVSI for a
decision model that is written in R, or for its stored runs, with an error that counts both noise
and bias.
}
\details{
Start with \code{vignette("mlmcevppi")}.

\tabular{ll}{
\code{\link{mv_install}} \tab Sets up the Python package that does the work \cr
\code{\link{mv_model}}, \code{\link{mv_voi_model}} \tab A function and its uncertain parameters \cr
\code{\link{mv_psa}} \tab Stored runs, as voi, BCEA and dampack hold them \cr
\code{\link{mv_evppi}}, \code{\link{mv_evppi_table}} \tab The value of learning parameters \cr
\code{\link{mv_evsi}}, \code{\link{mv_evsi_table}} \tab The value of a study, and its best size \cr
\code{\link{mv_decision_table}}, \code{\link{mv_write_report}} \tab The decision, and a report \cr
\code{\link{mv_as_voi}}, \code{\link{mv_as_dampack}} \tab A table for those packages' plots
}
}
\section{Conditions}{
Errors have the class \code{mv_error}, and warnings \code{mv_warning}. A missed target is an
\code{mv_convergence_warning}. Warnings are given when a call ends. An interrupt is an
\code{mv_interrupt}, whose \code{partial} is the estimate so far, or \code{NULL}.
}
\references{
Giles, M. B. and Goda, T. Decision-making under uncertainty: using MLMC for efficient estimation of
EVPPI. \doi{10.48550/arXiv.1708.05531}
}
\keyword{package}
