"""The paper's level sampler for three models, written by hand in Python, NumPy and Numba.

Each peer has the form `sample(level, samples, seed)` and returns the Z of every outer draw. All
three do the work that depends only on the learned parameters once for each outer draw.
"""
