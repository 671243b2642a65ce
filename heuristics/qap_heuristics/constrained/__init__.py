"""What a plain QAP cannot hold: capacities, sizes, rules, several terms and limits on moves.

`problem` states it, `search` anneals it, and `exhaustive` proves small ones without compiling.
"""
