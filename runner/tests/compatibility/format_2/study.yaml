instances:
  - {name: board, flow: wires.mtx, distance: "grid:3x4"}
  - {name: match, flow: trips.csv, distance: metres.csv, maximize: true}
  - {name: rented, flow: trips.csv, distance: metres.csv, linear: rent.csv}
heuristics:
  - sampler.py:Sampler
  - iterated_local_search
  - {name: robust_tabu, label: race, strategy: racing, starts: 2, rounds: 2}
trials: 2
budget: {iterations: 6}
backend: serial
