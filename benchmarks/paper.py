"""Reproduces the six figures of Giles and Goda's paper, and sets its numbers beside ours."""

from __future__ import annotations

import argparse
from dataclasses import dataclass

from cases import MEDICAL_GROUPS
from matplotlib import pyplot
from timing import OUTPUT, figure, print_table

import mlmcevppi as mv

SIMPLE_EPS = [2e-3, 1e-3, 5e-4, 2e-4, 1e-4]
MEDICAL_EPS = [2, 1, 0.5, 0.2, 0.1]


@dataclass(frozen=True)
class Published:
    """What the paper's text says of one figure; empty where it gives no number."""

    name: str
    model: mv.Model
    learned: list[str]
    exact: float  # computed independently of the paper and of this package
    alpha: str = ""
    beta: str = ""
    saving: str = ""  # at the smallest eps
    cost: str = ""  # this and the rest are at eps = 1
    saving_at_one: str = ""
    value: str = ""

    @property
    def is_medical(self) -> bool:
        return bool(self.cost)


def published() -> list[Published]:
    simple, medical = mv.examples.simple, mv.examples.bkoc()
    cases = [
        Published("simple 1", simple(1), ["x"], 0.3989423, "about 1", "1.43", "over 50"),
        Published("simple 2", simple(2), ["x"], 0.7978846, "0.64", "1.12", "about 3,000"),
        Published("simple 3", simple(3), ["x"], 0.0833155, *["like case 2"] * 3),
    ]
    figures = [
        (247.912, "0.89", "1.352", "over 100", "4.1e7", "about 10", "248"),
        (841.25, "similar", "similar", "up to 100", "3.0e7", "about 10", "841"),
        (536.519, "similar", "similar", "up to 100", "2.2e7", "about 10", "538"),
    ]
    return cases + [
        Published(", ".join(group), medical, group, *numbers)
        for group, numbers in zip(MEDICAL_GROUPS, figures, strict=True)
    ]


def reproduce(case: Published, number: int, quick: bool) -> mv.Convergence:
    eps = (MEDICAL_EPS if case.is_medical else SIMPLE_EPS)[: 2 if quick else None]
    samples = 20_000 if quick else 200_000
    found = mv.convergence_test(case.model, case.learned, samples=samples, eps=eps, seed=number)
    picture = found.plot()
    picture.suptitle(f"Figure {number}: {case.name}")
    picture.savefig(OUTPUT / f"paper_{number}.png", dpi=120)
    pyplot.close(picture)
    return found


def report(results: list[tuple[Published, mv.Convergence]]) -> None:
    finest, at_one = [], []
    for case, found in results:
        row = found.costs.iloc[-1]
        finest.append([
            case.name, f"{found.alpha:.2f} ({case.alpha})", f"{found.beta:.2f} ({case.beta})",
            f"{row.eps:g}", row.finest_level, f"{row.cost:.1e}",
            f"{figure(row.saving)} ({case.saving})", f"{row.evppi:.5g} ({case.exact:.5g})",
        ])  # fmt: skip
        if case.is_medical:
            row = found.costs.set_index("eps").loc[1]
            at_one.append([
                case.name, row.finest_level, f"{row.cost:.1e} ({case.cost})",
                f"{figure(row.saving)} ({case.saving_at_one})", f"{row.evppi:.1f} ({case.value})",
            ])  # fmt: skip
    header = ["Case", "alpha", "beta", "eps", "Finest level", "Cost", "Saving", "EVPPI (exact)"]
    print_table("Rates, and the smallest eps; the paper's figures in brackets", header, finest)
    header = ["Learned", "Finest level", "Cost", "Saving", "EVPPI"]
    print_table("The medical model at eps = 1; the paper's figures in brackets", header, at_one)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer samples, and only large eps")
    quick = parser.parse_args().quick
    OUTPUT.mkdir(parents=True, exist_ok=True)
    report([(case, reproduce(case, n, quick)) for n, case in enumerate(published(), start=1)])
    print(f"\nThe figures are in {OUTPUT}.")


if __name__ == "__main__":
    main()
