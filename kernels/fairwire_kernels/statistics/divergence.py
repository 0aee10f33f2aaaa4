"""How far the groups' mix in each top k is from the population's, summed over all k.

If group g has c_g of the top k and p_g of the population, k · KL = Σ c_g log(c_g / p_g) − k log k.
A place changes one term of that sum, so a pass costs little however many groups there are. Through
a tie, the counts of all its groups rise together, evenly.
"""

from __future__ import annotations

import numpy as np

from fairwire_kernels.jit import Array, inline, no_alloc_kernel

# A tie with more places times groups is evaluated at even steps, and interpolated between them.
_MOST_TERMS = 20_000_000


def discounted_divergence(codes: Array, bounds: Array, discount: Array, sizes: Array) -> float:
    """Return Σ_k discount[k] · KL(the top k + 1 ‖ the population).

    `codes` (int32[n]) has the group at each place, `sizes` each group's count, and tie t takes the
    places from `bounds[t]` to before `bounds[t + 1]`.
    """
    space = np.zeros((3, len(sizes))), np.empty(len(sizes), np.int64)
    return _sum_over_ties(codes, bounds, discount, sizes / len(codes), *space)


@inline
def _term(count: float, population: float) -> float:
    return float(count * np.log(count / population))


@no_alloc_kernel
def _sum_over_ties(
    codes: Array, bounds: Array, discount: Array, population: Array, space: Array, present: Array
) -> float:
    above, in_tie, terms = space[0], space[1], space[2]
    summed = entropy = 0.0  # the second is the sum of `terms`
    for tie in range(len(bounds) - 1):
        first, length = bounds[tie], bounds[tie + 1] - bounds[tie]
        groups = 0
        for place in range(first, first + length):
            if in_tie[codes[place]] == 0:
                present[groups] = codes[place]
                groups += 1
            in_tie[codes[place]] += 1
        done = 0
        while done < length:
            steps = min(1 + length * groups // _MOST_TERMS, length - done)
            before = entropy
            for index in range(groups):
                group = present[index]
                count = above[group] + in_tie[group] * (done + steps) / length
                term = _term(count, population[group])
                entropy += term - terms[group]
                terms[group] = term
            for step in range(1, steps + 1):
                top = first + done + step
                between = before + (entropy - before) * step / steps
                summed += discount[top - 1] * (between / top - np.log(top))
            done += steps
        for index in range(groups):
            above[present[index]] += in_tie[present[index]]
            in_tie[present[index]] = 0
    return summed
