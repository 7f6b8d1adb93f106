"""The paper's level sampler for the published models, written out in Python, NumPy and Numba.

Each peer has the form `sample(level, samples, seed)` and returns the Z of every outer draw. All
do the work that depends only on the learned parameters once for each outer draw.
"""
