"""A simulation study simulates from known values, fits, and sees how well they are recovered."""
