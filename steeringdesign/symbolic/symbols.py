"""The symbols of the derivations."""

import sympy as sp

tau, t = sp.symbols("tau t", positive=True)
sigma_1, sigma_2 = sp.symbols("sigma_1 sigma_2", nonnegative=True)
X_1, X_2, S = sp.symbols("X_1 X_2 S", real=True)
g_1, g_2 = sp.symbols("g_1 g_2", real=True)
q_1, r = sp.symbols("q_1 r", positive=True)
q_2 = sp.Symbol("q_2", nonnegative=True)
lam, K, T = sp.symbols("lambda K T", positive=True)
z, z_1, z_2 = sp.symbols("z z_1 z_2")
