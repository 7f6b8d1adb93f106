\name{mv_as_voi}
\alias{mv_as_voi}
\alias{mv_as_dampack}
\title{A table for voi's or dampack's plots}
\description{Converts a table to what those packages' own estimators return.}
\usage{
mv_as_voi(table)

mv_as_dampack(table, group = NULL)
}
\arguments{
\item{table}{From \code{\link{mv_evppi_table}} or \code{\link{mv_evsi_table}}.}
\item{group}{The one group that dampack is to draw, if the table has several.}
}
\details{Both packages have a \code{plot} method for the class \code{evppi}, and the one that was
loaded last is used.}
\value{
For voi, a data frame for its \code{plot}, or for its \code{enbs} if the table is of a study. Its
\code{se} is the whole error, bias included, and \code{lower} and \code{upper} are the interval.
For dampack, an object for its \code{plot}.
}
