"""Methods that take turns with the memetic search. `portfolio/dense.py` lists them."""
