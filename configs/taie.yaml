# yaml-language-server: $schema=schema.json
# Taillard's tai-e instances, each until its listed cost or for 10 s.
instances: taie
heuristic: auto
trials: 1
budget: {seconds: 10, stop_at: best_known}
