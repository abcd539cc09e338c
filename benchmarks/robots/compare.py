"""Sets our accelerations against Pinocchio's, on every URDF file under a folder. See scripts/robots."""

import pathlib
import subprocess
import sys

import numpy as np
import pinocchio

PROGRAM, FOLDER = sys.argv[1], pathlib.Path(sys.argv[2])
ROUNDINGS = 100  # times the condition number of the mass matrix
UR5_START = [0.3, -1, 0.8, -0.5, 0.4, 0.2]
UR5_END = [-0.411397298684, 3.439490084529, 1.541089201354, -5.571527742883, -0.155406491009, 0.270780836308]


def ours(file, states, *more):
    """The joints, and a row for each state. Raises ValueError with our message if the file is refused."""
    text = "\n".join(" ".join(map(str, state)) for state in states)
    done = subprocess.run([PROGRAM, file, *more], input=text, capture_output=True, text=True, check=False)
    if done.returncode == 1:
        raise ValueError(done.stderr.strip().replace(str(file), file.name))
    done.check_returncode()
    names, *rows = done.stdout.splitlines()
    return names.split("\t")[:-1], [np.array(row.split(), dtype=float) for row in rows]


def excess(file):
    """The largest error at some random states, in roundings times the condition number."""
    names, _ = ours(file, [])
    states = np.random.default_rng(1).uniform(-1, 1, (5, 2 * len(names)))
    _, found = ours(file, states)
    model = pinocchio.buildModelFromUrdf(str(file))
    data = model.createData()
    order = [model.joints[model.getJointId(name)].idx_v for name in names]
    worst = 0
    for state, accelerations in zip(states, found, strict=True):
        angles, velocities = np.zeros((2, model.nv))
        angles[order], velocities[order] = state.reshape(2, -1)
        q = pinocchio.integrate(model, pinocchio.neutral(model), angles)
        expected = pinocchio.aba(model, data, q, velocities, np.zeros(model.nv))[order]
        unit = np.finfo(float).eps * np.linalg.cond(pinocchio.crba(model, data, q)) * max(np.abs(expected).max(), 1)
        worst = np.maximum(worst, np.abs(accelerations - expected).max() / unit)
    return worst


def main():
    counts = {"agrees": 0, "refused": 0, "DIFFERS": 0}
    for file in sorted(FOLDER.rglob("*.urdf")):
        try:
            error = excess(file)
            verdict, detail = "agrees" if error <= ROUNDINGS else "DIFFERS", f"{error:.2g}"
        except ValueError as refusal:
            verdict, detail = "refused", refusal
        counts[verdict] += 1
        print(verdict, file.name, detail)
    _, (end,) = ours(next(FOLDER.rglob("ur5_robot.urdf")), [UR5_START + [0] * 6], "1")
    miss = np.abs(end - UR5_END).max()
    print(counts, f"; the UR5 is within {miss:.1e} rad of Pinocchio's at t = 1")
    return 0 if counts["DIFFERS"] == 0 and miss < 1e-9 else 1


sys.exit(main())
