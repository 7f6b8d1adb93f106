"""Prints seeded estimates exactly, so that builds can be compared bit for bit."""

import mlmcevppi as mv

CASES = {
    "medical": (mv.examples.bkoc(), ["x5", "x14"], {"eps": 2}),
    "depression": (mv.examples.depression(), ["p_rec", "lor_rec_cbt"], {"eps": 1, "wtp": 20_000}),
    "chemotherapy": (mv.examples.chemotherapy(), ["log_or"], {"eps": 2, "wtp": 20_000}),
}

for label, (model, learned, options) in CASES.items():
    for method in ("mlqmc", "mlmc"):
        result = mv.evppi(model, learned, method=method, seed=1, threads=2, **options)
        print(label, method, result.value.hex(), result.rmse.hex(), result.evaluations)
