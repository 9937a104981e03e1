"""A model of each aim, learned from the runs so far: Bayesian regression on units and pairs of units.

An aim's value is x Q x, for the vector x that is 1 for each closed unit. Each unit's own run gives the first
guess at the diagonal. The terms below add to it, and the evidence decides how much each kind may.

- Neighbours shelter each other's fish, in proportion to their border and to what each does alone.
- All units interact through displaced effort and the food web, by the products of what they do alone.
- Any unit, or pair of neighbours, may depart from those rules.
"""

import numpy as np
from scipy import linalg, sparse

from pypath_geo.numerics.arrays import Floats

TRAITS = 5  # principal components of the units' own effects
_FITTING_ROUNDS = 4  # each time, from the last fit's variances
_LEAST_VARIANCE = 1e-6


class Terms:
    """What all aims' models share. `alone` is each unit's effect on every outcome."""

    def __init__(self, alone: Floats, shares: Floats, coupling: Floats, most: float) -> None:
        """`most` is the largest area to close, and `shares` are the units' areas."""
        self.count = count = len(shares)
        scaled = alone / np.sqrt(np.maximum(abs(alone).sum(axis=0), 1e-300))
        vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
        kept = min(TRAITS, int((sizes > 1e-9 * sizes[0]).sum()))
        self.in_design = max(1.0, min(count, most / shares.mean()))  # units
        self.traits = _standard(np.c_[vectors[:, :kept], shares])
        self.size = _standard(np.linalg.norm(scaled, axis=1) + 1e-300)
        self.first, self.second = np.nonzero(np.triu(coupling > 0.02 * coupling.max(initial=0)))
        self.closeness = _standard(coupling[self.first, self.second])
        self.shares = shares
        near = sparse.csr_array(coupling > 0) + sparse.eye_array(count)
        self.smoothing = (near / np.sqrt(near.sum(axis=1))[:, None]).toarray()


def _standard(columns: Floats) -> Floats:
    """With a root mean square of 1."""
    return columns / np.sqrt(np.maximum((columns**2).sum(axis=0) / max(len(columns), 1), 1e-300))


class Surrogate:
    """One aim's model. `own` is each unit's value alone."""

    def __init__(self, terms: Terms, own: Floats) -> None:
        self._terms, self._own = terms, own
        traits = np.c_[_standard(own), terms.traits]
        first, second, in_design = terms.first, terms.second, terms.in_design
        size = (terms.size + abs(traits[:, 0])) / 2
        density = _standard(traits / terms.shares[:, None])
        pair_size = terms.closeness * np.sqrt(size[first] * size[second])
        self._traits = traits / np.sqrt(traits.shape[1] * in_design)
        self._products = np.triu_indices(traits.shape[1])
        # Each maps its weights to the diagonal, or to the pairs of neighbours.
        self._by_unit = [traits, size[:, None] * terms.smoothing, np.diag(size)]
        self._by_pair = [
            terms.closeness[:, None] * (density[first] + density[second]) / 2,
            np.diag(pair_size),
        ]
        typical = float(np.mean(own**2)) + 1e-12
        self._floor = _LEAST_VARIANCE * typical
        # Of the three kinds by unit, the two by pair, the products, and two kinds of noise.
        self._variances = typical * np.array([0.03, 0.1, 0.1, 0.03, 0.03, 0.3, 0.01, 0.01])
        self.fit(np.zeros((0, terms.count)), np.zeros(0), np.zeros(0))

    def fit(self, designs: Floats, values: Floats, regrets: Floats) -> None:
        """Designs with a greater regret, from 0 to about 1, need not be fitted so closely."""
        terms, sums = self._terms, designs @ self._traits
        pairs = designs[:, terms.first] * designs[:, terms.second]
        self._features = [
            *(designs @ each for each in self._by_unit),
            *(pairs @ each for each in self._by_pair),
            sums[:, self._products[0]] * sums[:, self._products[1]],
            np.eye(len(designs)),
            np.diag(regrets),
        ]
        self._residuals = values - designs @ self._own
        kernels = [each @ each.T for each in self._features]
        for _ in range(_FITTING_ROUNDS if len(designs) else 0):
            inverse = self._inverse(kernels)
            pull = inverse @ self._residuals
            # MacKay's update. One made-up observation that agrees with each variance steadies it.
            seen = self._variances * [pull @ kernel @ pull for kernel in kernels]
            expected = self._variances * [np.vdot(inverse, kernel) for kernel in kernels]
            self._variances = np.maximum(self._variances * (seen + 0.5) / (expected + 0.5), self._floor)
        self._solver = self._inverse(kernels)

    def _inverse(self, kernels: list[Floats]) -> Floats:
        return np.asarray(
            linalg.inv(sum(v * kernel for v, kernel in zip(self._variances, kernels, strict=True)))
        )

    def draw(self, random: np.random.Generator, boldness: float) -> Floats:
        """A symmetric Q: the likeliest with a boldness of 0, and a draw from the posterior with 1."""
        blocks = list(zip(self._variances, self._features, strict=True))
        prior = [boldness * np.sqrt(v) * random.standard_normal(each.shape[1]) for v, each in blocks]
        missed = self._residuals - sum(each @ w for (_, each), w in zip(blocks, prior, strict=True))
        pull = self._solver @ missed
        weights = iter([w + v * (pull @ each) for (v, each), w in zip(blocks, prior, strict=True)])

        terms, mixed = self._terms, np.zeros((self._traits.shape[1],) * 2)
        matrix = np.diag(self._own + sum(each @ next(weights) for each in self._by_unit))
        matrix[terms.first, terms.second] = sum(each @ next(weights) for each in self._by_pair)
        mixed[self._products] = next(weights)
        matrix += self._traits @ mixed @ self._traits.T
        return np.asarray(matrix + matrix.T) / 2
