"""The best of several timings, which is the least disturbed by whatever else the machine does."""

import timeit


def best_s(call, repeats=15):
    return min(timeit.repeat(call, number=1, repeat=repeats))
