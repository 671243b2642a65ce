instances:
  - {name: board, flow: wires.mtx, distance: "grid:3x4"}
  - {name: match, flow: trips.csv, distance: metres.csv, maximize: true}
  - {name: rented, flow: trips.csv, distance: metres.csv, linear: rent.csv}
heuristics: [auto, sparse_annealing, branch_and_bound]
trials: 1
budget: {iterations: 2000}
backend: serial
