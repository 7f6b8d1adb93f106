"""Should an appraisal well be drilled before an oil field is developed?

The figures are invented, and money is in millions of dollars. A well would show the rock at one
place, so the value of learning the rock's properties exactly is the most that it could be worth.
Its logs and cores are imperfect tests of the whole field, so it is really worth less.
"""

import numpy as np

import mlmcevppi as mv

WELL_COST = 25
BARRELS_PER_CUBIC_METRE = 6.29
SHRINKAGE = 1.25  # a barrel at the surface takes this much room in the reservoir


def net_present_value(area, thickness, porosity, oil_saturation, recovery, margin, overrun):
    # Square kilometres times metres are millions of cubic metres.
    in_place = area * thickness * porosity * oil_saturation * BARRELS_PER_CUBIC_METRE / SHRINKAGE
    reserves = in_place * recovery
    return {
        "walk away": 0.0,
        "tie back to a neighbour": margin * np.minimum(reserves, 30) - 560 * overrun,
        "build a platform": margin * np.minimum(reserves, 150) - 1100 * overrun,
    }


model = mv.Model(
    net_present_value,
    {
        "area": mv.lognormal(ci=(10, 25)),
        "thickness": mv.lognormal(ci=(10, 45)),
        "porosity": mv.beta(mean=0.2, sd=0.03),
        "oil_saturation": mv.beta(mean=0.7, sd=0.06),
        "recovery": mv.pert(0.2, 0.35, 0.5),
        "margin": mv.normal(22, 4),  # discounted dollars a barrel, after running costs
        "overrun": mv.triangular(0.9, 1.0, 1.4),
    },
    correlation=[("porosity", "oil_saturation", 0.5), ("porosity", "recovery", 0.3)],
)


def appraisal(n, thickness, porosity):
    # The field's mean differs from what each well meets. Saturation is informed through porosity.
    return {
        "log thickness": mv.data.normal(np.log(thickness), 0.3 / np.sqrt(n)),
        "porosity": mv.data.normal(porosity, 0.025 / np.sqrt(n)),
    }


if __name__ == "__main__":
    well = mv.evppi(model, ["thickness", "porosity", "oil_saturation"], eps=0.2, seed=1)
    print(well)
    print(f"\nThe well costs {WELL_COST}, and is worth at most {well.value:.1f}.")
    print("It may pay for itself." if well.value > WELL_COST else "It cannot pay for itself.")

    wells = mv.evsi_table(
        model, appraisal, range(4), population=1, cost=(0, WELL_COST), eps=0.2, seed=1
    )
    print(f"\n{wells[['n', 'evsi', 'cost', 'enbs']].round(1).to_string(index=False)}")
    print(f"The best number of wells is {wells.attrs['best_n'][0]}.")
