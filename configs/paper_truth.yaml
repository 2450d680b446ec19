# The true values of the paper's simulation study (its Table 1). It gives no sigma2, so that is assumed.
nu: 14.216
sigma2: 64
lambda: {1: 4.03e-5, 2: 2.69e-5, 3: 4.12e-5, 4: 1.31e-5, 5: 3.5e-5, 6: 6.53e-5, 7: 7.38e-5, 8: 4.09e-5}
