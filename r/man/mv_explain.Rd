\name{mv_explain}
\alias{mv_explain}
\alias{mv_sample}
\alias{mv_evaluate}
\title{How a model runs}
\description{
Before an estimate the model's function is run once on numbers that record what is done to them, and
the record runs as native code, on all threads. \code{mv_explain} says whether that worked. If not,
it names the cause and the mend, and the function runs in R. It also says which outputs were taken
for the costs and the effects.
}
\usage{
mv_explain(model)

mv_sample(model, n, seed = NULL)

mv_evaluate(model, draws)
}
\arguments{
\item{model}{From \code{\link{mv_model}}.}
\item{n}{How many joint draws to make.}
\item{seed}{By default it is drawn from R's random stream.}
\item{draws}{A data frame, or a named list, of values of the uncertain parameters.}
}
\section{What compiles}{
Anything at all may be done to constants. These may be given parameters, in your own functions and
in any package's that are written in R:

\tabular{ll}{
Arithmetic \tab Operators, \code{exp}, \code{log}, \code{round}, \code{gamma} and their kin \cr
Summaries \tab \code{sum}, \code{prod}, \code{max}, \code{pmax}, \code{mean}, \code{var},
  \code{cumsum}, \code{cumprod}, \code{any}, \code{all}, \code{sort}, \code{which.max} \cr
Structures \tab Vectors, matrices, arrays, lists and data frames, with their names; S3 methods \cr
Matrices \tab \code{\%*\%}, \code{rowSums}, \code{outer}, \code{sweep}, \code{solve}; \code{expm}
  and \code{\%^\%} from expm \cr
Loops \tab \code{for}, \code{while}, \code{apply}, \code{sapply}, \code{Map}, \code{Reduce},
  \code{with}, \code{eval} \cr
Branches \tab \code{if}, \code{ifelse}, \code{switch}, \code{&&}, \code{return}, \code{break} and \code{next},
  where they choose between numbers \cr
Checks \tab \code{stop}, \code{stopifnot} and \code{all.equal}, which are tested on every draw \cr
Look-ups \tab \code{table[k]}, \code{x[x > 1] <- 1}, \code{sum(x[x > 0])}, \code{findInterval},
  \code{approx} \cr
Distributions \tab The d, p and q functions of norm, lnorm, logis, exp, gamma, weibull, beta, unif
  and chisq; d and p of binom, pois and nbinom; \code{pt} \cr
Integrals \tab \code{integrate}, if the integrand does not jump \cr
dplyr, purrr \tab \code{mutate}, \code{summarise}, \code{map} and the like; groups and joins by
  keys that are constant
}

These do not: solvers such as \code{uniroot} and \code{ode}, a length that a parameter sets, text
that is made from a parameter, S4 methods, and other packages' compiled code.
}
\section{How a compiled function differs}{
The record is compared with the function on up to 40 draws, which are chosen to take each branch.
A draw that the record cannot do, as when a check fails or a branch is too rare to have been
compared, is given to the function itself. If that is more than 1 draw in 1,000, or the two
disagree, the function runs in R.

\itemize{
\item A product with a constant zero is zero, even if the other factor is infinite or missing.
\item Integers do not overflow, and \code{solve} stops only if its matrix is exactly singular.
\item An integral is found on fixed points, to the tolerance that was asked for.
\item The function is not called for each draw, so it cannot count them, print or warn; nor does a
handler see R's warning about a NaN.
\item Every branch runs while it is traced. It runs in a copy of the workspace, but a file that it
writes is written.
}
}
\value{
\code{mv_explain} prints its text, and returns it invisibly. \code{mv_sample} returns a data frame
of draws. \code{mv_evaluate} returns one with a column for each decision; or with
\code{effects.} and \code{costs.} before each decision's name.
}
\examples{
if (mv_available()) {
  stay <- function(days, price) c(home = -3000, hospital = -sum(price * 0.9^(1:days)))
  model <- mv_model(stay, list(days = mv_uniform(1, 14), price = mv_normal(600, 100)))
  mv_explain(model)
  mv_evaluate(model, mv_sample(model, 3))
}
}
