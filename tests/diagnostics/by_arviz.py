"""ArviZ's figures as plain numbers, from 0.x and 1.x alike."""

import arviz


def ess(draws, method):
    tails = {"prob": (0.05, 0.95)} if method == "tail" else {}
    return float(arviz.ess(draws, method=method, **tails))


def rhat(draws):
    return float(arviz.rhat(draws))


def mcse(draws):
    return arviz.mcse(draws, method="mean").item()


def hdi(draws, prob):
    return tuple(arviz.hdi(draws.ravel(), prob).tolist())
