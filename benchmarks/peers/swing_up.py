"""Solves the swing-up with CasADi and Ipopt, by multiple shooting on scalar graphs, and prints the cost and the seconds.

The arguments are the number of RK4 steps for each held value, and of solves. Only the fastest solve is timed.
"""
import math
import sys
import time

import casadi

PARTS, SPAN, BOUND = 100, 2.0, 20.0
steps, solves = int(sys.argv[1]), int(sys.argv[2])


def slope(state, push):
    _, angle, speed, spin = casadi.vertsplit(state)
    coupling, sine = 0.15 * casadi.cos(angle), casadi.sin(angle)
    on_cart, on_pole = push + 0.15 * spin * spin * sine, -1.4715 * sine
    inverse = 1 / (1.3 * 0.075 - coupling * coupling)
    return casadi.vertcat(speed, spin, (0.075 * on_cart - coupling * on_pole) * inverse,
                          (1.3 * on_pole - coupling * on_cart) * inverse)


def moved(state, push):
    length = SPAN / PARTS / steps
    for _ in range(steps):
        slopes = [slope(state, push)]
        for share in (0.5, 0.5, 1):
            slopes.append(slope(state + share * length * slopes[-1], push))
        state = state + length / 6 * (slopes[0] + 2 * (slopes[1] + slopes[2]) + slopes[3])
    return state


upright = casadi.DM([1, math.pi, 0, 0])
pushes = casadi.SX.sym("push", PARTS)
inner = [casadi.SX.sym(f"node{k}", 4) for k in range(1, PARTS)]
nodes = [casadi.SX.zeros(4), *inner, upright]
program = {"x": casadi.vertcat(pushes, *inner), "f": casadi.dot(pushes, pushes) * SPAN / PARTS,
           "g": casadi.vertcat(*(moved(nodes[k], pushes[k]) - nodes[k + 1] for k in range(PARTS)))}
solve = casadi.nlpsol("swing_up", "ipopt", program, {
    "print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10, "mu_strategy": "adaptive"}})
guess = casadi.vertcat(casadi.DM.zeros(PARTS), *(upright * k / PARTS for k in range(1, PARTS)))
highest = casadi.DM([BOUND] * PARTS + [math.inf] * 4 * len(inner))
seconds = []
for _ in range(solves):
    seconds.append(-time.perf_counter())
    cost = float(solve(x0=guess, lbx=-highest, ubx=highest, lbg=0, ubg=0)["f"])
    seconds[-1] += time.perf_counter()
print(cost, min(seconds))
