\name{mv_result}
\alias{mv_result}
\alias{mv_table}
\alias{print.mv_result}
\alias{print.mv_table}
\alias{plot.mv_result}
\alias{plot.mv_table}
\alias{as.data.frame.mv_result}
\alias{as.data.frame.mv_table}
\alias{as.double.mv_result}
\alias{[.mv_table}
\title{Results and tables}
\description{A result is a list, and a table is a data frame. Neither needs Python to be read.}
\usage{
\method{plot}{mv_result}(x, ...)

\method{plot}{mv_table}(x, wtp = NULL, ...)

\method{as.data.frame}{mv_result}(x, ...)
}
\arguments{
\item{x}{A result or a table.}
\item{wtp}{The thresholds to draw. With one, groups are ranked; with several, each has a curve. A
hatched bar or a hollow point missed its target.}
\item{...}{Arguments of \code{\link{plot.default}}, such as \code{main}.}
}
\section{A result}{
\tabular{ll}{
\code{value}, \code{ci} \tab The estimate, and a 95\% interval that counts noise and bias \cr
\code{std_error}, \code{bias}, \code{rmse} \tab Its sampling error, its bias, and both together \cr
\code{converged}, \code{notes} \tab Whether \code{eps} was met, and what else you should know \cr
\code{evpi}, \code{best_decision} \tab EVPI from the same run, and the best decision today \cr
\code{rarest} \tab Rarer outcomes may be missing \cr
\code{method}, \code{engine} \tab What ran \cr
\code{seed}, \code{evaluations}, \code{seconds} \tab How to repeat it, and what it cost
}
It has the other fields of Python's \code{Result} too.
}
\section{A table}{
It has a row for each group, or size, and threshold. Its attributes, which printing shows and
subsetting keeps, are \code{seed}, \code{engine}, \code{evaluations} and \code{rarest};
\code{best_decision} by threshold; and \code{methods} and \code{notes} by group.
}
\value{The plots return \code{x}, invisibly. \code{as.data.frame} makes one row of a result.}
\seealso{\code{\link{mv_as_voi}}}
