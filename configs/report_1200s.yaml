# yaml-language-server: $schema=schema.json
# The same study at the 1200 CPU seconds that are usual in the literature. Up to 340 core-hours:
# see docs/guides/cluster.md.
instances: [tai, bur]
heuristics:
  - iterated_local_search
  - simulated_annealing
  - tabu_search
  - genetic
  - randomized_greedy
  - randomized_greedy_rcl
  - greedy
trials: 5
rounds: 20  # each start is stored once a minute, and resumes from there
budget: {seconds: 1200}
