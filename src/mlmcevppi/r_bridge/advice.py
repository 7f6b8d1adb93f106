"""What to tell a modeller about R code that the tape cannot stand for."""

from __future__ import annotations

from ..compiler.recording import Obstacle

_MANUAL = "Write that step with arithmetic, or with the functions that ?mv_explain lists."
_FIXED_LENGTH = "Go to the greatest length, and multiply by a condition such as `t <= n`."
_FIXED_STEPS = "Take a fixed number of Newton or bisection steps in a loop."
_AS_A_PARAMETER = "Make each random input a parameter."

# By the kind of cause, as R/tracer names it.
_CAUSES = {
    "no rule": ("it passes a parameter to {name}, which does not compile", _MANUAL),
    "error": ("{name} cannot take a number that stands for every draw", _MANUAL),
    "check": ("a check in it fails, and the function catches the error", "Use `if` in its place."),
    "nan": ("it compares a value that is often NaN or NA", "Test it with is.na first, in an `if`."),
    "mask": (
        "a parameter decides how many entries it takes from a vector",
        "Keep the length fixed: choose with ifelse, or multiply by the condition.",
    ),
    "index": (
        "a parameter decides which entries it takes, and they are not numbers within the table",
        "Look one number up at a time, at a position from 1 to the table's length.",
    ),
    "unlike branches": (
        "a parameter chooses between things that are not numbers of one shape",
        "Let each branch give numbers, or arrays or lists of them that are alike: not text.",
    ),
    "all.equal": ("the answer of all.equal differs from draw to draw", "Compare abs(a - b)."),
    "long loop": ("it loops for as long as a parameter decides", _FIXED_LENGTH),
    "integral": (
        "an integral cannot be found to its tolerance on fixed points",
        "Split it where the integrand jumps.",
    ),
    "random": ("a parameter decides whether it draws random numbers", _AS_A_PARAMETER),
    "jump": (
        "it leaves a branch by way of a handler, or replaces its exit code there",
        "Test the value with `if`, in place of tryCatch, and give on.exit add = TRUE.",
    ),
    "untraced code": (
        "it computes on a parameter in code that cannot be followed, such as an S4 method",
        "Do that step with R's own vectors and matrices.",
    ),
    "size": ("it takes too many operations", "Use matrix products, or fewer cycles."),
    "depth": ("it recurses too deeply, or for as long as a parameter decides", "Use a loop."),
}
_MENDS_BY_NAME = {
    **dict.fromkeys((":", "seq", "seq_len", "rep", "numeric", "head", "tail"), _FIXED_LENGTH),
    **dict.fromkeys(("uniroot", "optimize", "optimise", "optim"), _FIXED_STEPS),
    **dict.fromkeys(("ode", "lsoda"), "Take a fixed number of steps, such as Runge-Kutta's."),
    **dict.fromkeys(("set.seed", "sample", "rbinom", "rnorm", "rexp", "rpois"), _AS_A_PARAMETER),
}
# Where one of these fails on the tape, the function fails too, but for a handler of its own.
FAILURES = ("check", "nan")
UNLIKE_ITS_TRACE = Obstacle(
    "its trace does not give the outcomes that the function itself does",
    "The usual causes are code that looks at the type or the name of a number, a branch that "
    "changes an object in place, and a step that loses most of its digits.",
)


def obstacle_of(cause: dict[str, str]) -> Obstacle:
    reason, mend = _CAUSES[cause["kind"]]
    if mend == _MANUAL:
        mend = _MENDS_BY_NAME.get(cause["name"].rpartition("::")[2], mend)
    return Obstacle(reason.format(name=f"`{cause['name']}`"), mend, cause["code"])
