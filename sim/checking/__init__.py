"""The same tests on one user's regression. (Not named `check`, which is the function that it provides.)"""
