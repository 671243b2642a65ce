"""A user's class."""


class Sampler:
    def solve(self, instance, budget, rng):
        draws = (rng.permutation(instance.n) for _ in range(budget.iterations))
        return min(draws, key=instance.cost)
