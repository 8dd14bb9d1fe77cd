"""The code behind `sim check`, which tests a user's own regression. (The name `sim.check` is the function's.)"""
