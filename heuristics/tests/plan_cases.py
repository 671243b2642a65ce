"""Small random problems with all the options of `solve` mixed, and their brute force."""

from itertools import permutations, product

import numpy as np

KINDS = ["together", "apart", "within", "beyond", "in", "not_in"]


class Plan:
    """`options` are the arguments of `solve`, by position. Nothing here uses the library."""

    def __init__(self, seed, most=5):
        rng = np.random.default_rng(seed)

        def maybe(chance=0.4):
            return rng.random() < chance

        shared, maximize = maybe(), maybe(0.3)
        m, k = (int(side) for side in rng.integers(2, most + 1, 2))
        m, k = (m, min(k, 4)) if shared else (m, k) if maximize else sorted((m, k))
        self.m, self.k, scale = m, k, rng.choice([1, 0.25])
        terms = [(rng.integers(-1, 4, (m, m)) * scale, rng.integers(0, 5, (k, k))) for _ in "ab"]
        options = self.options = {
            "flow": terms[0][0],
            "distance": terms[0][1],
            "maximize": maximize,
        }
        if shared:
            options["sizes"] = rng.integers(1, 4, m) if maybe(0.6) else np.full(m, 2)
            options["capacity"] = rng.integers(0, 4, k) + options["sizes"].sum() // k + 1
        if maybe(0.3):
            options["terms"] = terms[1:]
        if maybe():
            banned = -np.inf if maximize else np.inf
            options["linear"] = np.where(
                rng.random((m, k)) < 0.1, banned, rng.integers(9, size=(m, k))
            )
        if maybe(0.25):
            options["pinned"] = {int(rng.integers(m)): int(rng.integers(k))}
        if maybe(0.6):
            options["zones"] = {"east": rng.permutation(k)[: (k + 1) // 2].tolist()}
            options["rules"] = []
            for kind in rng.choice(KINDS[not shared :], rng.integers(1, 4)).tolist():
                a, b = rng.permutation(m)[:2].tolist()
                b = ("east" if maybe(0.7) else int(rng.integers(k))) if kind in KINDS[4:] else b
                value = {"within": [3], "beyond": [2]}.get(kind, [])
                options["rules"].append((kind, a, b, *value))
        if maybe(0.5):
            layouts = self.layouts()
            options["start"] = layouts[rng.integers(len(layouts))].tolist()
            if maybe():
                options["max_moves"] = int(rng.integers(m))
            if maybe():
                options["move_cost"] = int(rng.integers(1, 6))

    def layouts(self):
        if "capacity" in self.options:
            return np.array(list(product(range(self.k), repeat=self.m)))
        places = [*range(self.k), *[-1] * (self.m - self.k)]
        return np.array(sorted(set(permutations(places, self.m))))

    def moves(self, layouts):
        return (layouts != self.options["start"]).sum(axis=1)

    def values(self, layouts):
        """Of each row. A forbidden pair counts as 0."""
        options, total = self.options, np.zeros(len(layouts))
        for flow, distance in [(options["flow"], options["distance"]), *options.get("terms", [])]:
            apart = np.pad(distance, (0, 1))
            for i, j in np.ndindex(self.m, self.m):
                total += flow[i, j] * apart[layouts[:, i], layouts[:, j]]
        total += np.nan_to_num(self._fixed(layouts), posinf=0, neginf=0).sum(axis=1)
        if "move_cost" in options:
            total += self.moves(layouts) * options["move_cost"] * (-1 if options["maximize"] else 1)
        return total

    def _fixed(self, layouts):
        linear = np.pad(self.options.get("linear", np.zeros((self.m, self.k))), (0, 1))
        return linear[np.arange(self.m), layouts]

    def keeps(self, layouts, rule):
        kind, a, b, *value = rule
        x = layouts[:, a]
        if kind in ("in", "not_in"):
            return np.isin(x, self.options["zones"].get(b, [b])) == (kind == "in")
        y, distance = layouts[:, b], self.options["distance"]
        unmatched, ways = (x < 0) | (y < 0), np.array([distance[x, y], distance[y, x]])
        if kind in ("together", "apart"):
            return ((x == y) & ~unmatched) == (kind == "together")
        return unmatched | (ways <= value[0] if kind == "within" else ways >= value[0]).all(axis=0)

    def allowed(self):
        options, layouts = self.options, self.layouts()
        kept = np.isfinite(self._fixed(layouts)).all(axis=1)
        for rule in options.get("rules", []):
            kept &= self.keeps(layouts, rule)
        for facility, location in options.get("pinned", {}).items():
            kept &= layouts[:, facility] == location
        for location, capacity in enumerate(options.get("capacity", [])):
            kept &= (layouts == location) @ options["sizes"] <= capacity
        if "max_moves" in options:
            kept &= self.moves(layouts) <= options["max_moves"]
        return layouts[kept]

    def best(self, layouts):
        return (max if self.options["maximize"] else min)(self.values(layouts))
