# Slow spread and frequent arrivals, which leave many roads with gaps.
nu: 0.6
lambda: 1.5e-3
