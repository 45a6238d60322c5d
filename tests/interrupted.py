"""Interrupt the exact search 200 times, and count the `KeyboardInterrupt`s. It may crash."""

import os
import signal
import sys
import threading

import numpy as np

from refuel.engine import Rules, Strategy, Task, VehicleClass, make_problem, solve

random, number = np.random.default_rng(0), getattr(signal, sys.argv[1])
signal.signal(number, signal.default_int_handler)
tasks = [Task(t, t + 40, 15, 15, late_penalty=50) for t in random.integers(0, 150, 30).tolist()]
rules = Rules(capacity=120, rest=20, duty_weight=1)
problem = make_problem(tasks, [VehicleClass(5, deficit=90)], random.integers(1, 9, (32, 32)), rules)
strategy = Strategy(annealing_steps=100, work=1e8)
before = solve(problem, strategy)

raised = 0
for delay in random.uniform(0, 0.05, 200):
    timer = threading.Timer(delay + 0.005, os.kill, (os.getpid(), number))
    try:
        timer.start()
        for _ in range(50):
            solve(problem, strategy)
    except KeyboardInterrupt:
        raised += 1
assert solve(problem, strategy) == before
assert signal.getsignal(number) is signal.default_int_handler
print(raised, "of 200")
