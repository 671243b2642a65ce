"""The parts of `auto`: a race between whole searches, and a scheduler within the dense one."""
