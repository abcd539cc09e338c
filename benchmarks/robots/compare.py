"""Does a user's first jobs on every URDF file under a folder, with the programs in another. See scripts/robots.

Further arguments name the jobs to do, which are otherwise all.
"""

import collections
import pathlib
import subprocess
import sys

import numpy as np
import pinocchio

PROGRAMS, FOLDER = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2])
GRAVITY = 9.81
LOADING = 62  # files of example-robot-data 4.4.0
MOST_JOINTS_OF_AN_ARM = 7
MOST_SECONDS = 300


class Failure(Exception):
    """A program has thrown an error, or a result is wrong."""


def ask(program, file, *questions):
    """The joints, and the program's answer to each question, which is a list of numbers and arrays."""
    text = "\n".join(" ".join(map(str, np.hstack(question))) for question in questions)
    try:
        command = [PROGRAMS / program, file]
        done = subprocess.run(command, input=text, capture_output=True, text=True, timeout=MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired as expired:
        raise Failure(f"no answer in {MOST_SECONDS} s") from expired
    if done.returncode == 1:
        raise Failure(done.stderr.strip().replace(str(file), file.name))
    done.check_returncode()
    names, *rows = done.stdout.splitlines()
    return names.split("\t")[:-1], [np.array(row.split(), dtype=float) for row in rows]


def within(error, allowed):
    """The size of an error as text, if that is small enough."""
    size = np.abs(error).max()
    if not size <= allowed:
        raise Failure(f"off by {size:.1e}, where {allowed:.1e} is allowed")
    return f"{size:.0e}"


class Robot:
    """A file that we load, with Pinocchio's model of it. Arrays have our order of the joints."""

    def __init__(self, file):
        self.file = file
        names, _ = ask("accelerations", file)
        self.size = len(names)
        self.model = pinocchio.buildModelFromUrdf(str(file))
        self.data = self.model.createData()
        self.order = [self.model.joints[self.model.getJointId(name)].idx_v for name in names]
        # The pose of the file tends to be symmetric, which is harder than any other.
        poses = [np.zeros(self.size), np.random.default_rng(2).uniform(-0.5, 0.5, self.size)]
        self.poses = [pose for pose in poses if self.is_regular(pose)]

    def answers(self, program, *questions):
        return ask(program, self.file, *questions)[1]

    def theirs(self, values):
        ordered = np.zeros(self.model.nv)
        ordered[self.order] = values
        return ordered

    def configuration(self, angles):
        return pinocchio.integrate(self.model, pinocchio.neutral(self.model), self.theirs(angles))

    def holding_torques(self, angles):
        return pinocchio.computeGeneralizedGravity(self.model, self.data, self.configuration(angles))[self.order]

    def is_regular(self, angles):
        """The head of icub.urdf is a point mass on three joints, so at zero its mass matrix is singular to rounding."""
        mass = pinocchio.crba(self.model, self.data, self.configuration(angles))
        scale = np.sqrt(np.diag(mass))
        return np.linalg.cond(mass / np.outer(scale, scale)) < 1e12

    def falling_time(self, angles):
        """A short time, in which no joint moves far from rest."""
        rest = self.theirs(0)
        fastest = np.abs(pinocchio.aba(self.model, self.data, self.configuration(angles), rest, rest)).max()
        return min(0.02, 0.1 / np.sqrt(max(fastest, 1)))

    def inertias(self, angles):
        """For each joint, the torque that gives it a unit of acceleration while the others are free."""
        return 1 / np.diag(pinocchio.computeMinverse(self.model, self.data, self.configuration(angles)))[self.order]


def accelerate(robot):
    """At random states, the accelerations are Pinocchio's, to 100 roundings times the condition number of the mass."""
    states = np.random.default_rng(1).uniform(-1, 1, (5, 2, robot.size))
    errors = []
    for (angles, rates), found in zip(states, robot.answers("accelerations", *([0, *each] for each in states))):
        q = robot.configuration(angles)
        expected = pinocchio.aba(robot.model, robot.data, q, robot.theirs(rates), robot.theirs(0))[robot.order]
        condition = np.linalg.cond(pinocchio.crba(robot.model, robot.data, q))
        unit = np.finfo(float).eps * condition * max(np.abs(expected).max(), 1)
        errors.append((found[robot.size :] - expected) / unit)
    return within(errors, 100)


def fall(robot):
    """A floating robot falls from rest as one body, on a grid and under error control."""
    time = 0.5
    found = robot.answers("fall", *([time, pose] for pose in robot.poses))
    return within(np.subtract(found, [np.tile([0, 0, -GRAVITY * time**2 / 2, *pose], 2) for pose in robot.poses]), 1e-8)


def hold(robot):
    """Pinocchio's torques against gravity hold it still. The time is short, since the pose may be unstable."""
    found = robot.answers("drive", *([0.1, pose, robot.holding_torques(pose)] for pose in robot.poses))
    return within(np.array(found)[:, : robot.size] - robot.poses, 1e-8)


def differentiate(robot):
    """As it starts to fall over, the gradient by the pose and by the torques agrees with central differences."""
    step, size = 1e-5, robot.size
    errors = []
    for pose in robot.poses:
        time = robot.falling_time(pose)
        start = np.r_[pose, np.zeros(size)]
        way = np.random.default_rng(3).uniform(0.5, 1, 2 * size)
        for part in np.r_[np.ones(size), np.zeros(size)], np.r_[np.zeros(size), robot.inertias(pose) / time**2]:
            move = step * way * part
            below, here, above = robot.answers("drive", *([time, start + side * move] for side in (-1, 0, 1)))
            terms = here[size + 1 :] * move
            errors.append(((above[size] - below[size]) / 2 - terms.sum()) / np.abs(terms).sum())
    return within(errors, 1e-6)


def reach(robot):
    """An arm goes from rest to rest at a pose nearby, starting from no torque."""
    if robot.size > MOST_JOINTS_OF_AN_ARM:
        return None
    texts = []
    for pose in robot.poses:
        goal = pose + 0.2
        ((_, iterations, *end),) = robot.answers("reach", [pose, goal, np.zeros(robot.size)])
        within(end - goal, 1e-7)
        texts.append(f"{iterations:.0f}")
    return " and ".join(texts) + " iterations"


def references(robot):
    """The UR5 falls as it does in Pinocchio, and reaches as cheaply as CasADi with one RK4 step for each torque."""
    if robot.file.name != "ur5_robot.urdf":
        return None
    (end,) = robot.answers("accelerations", [1, [0.3, -1, 0.8, -0.5, 0.4, 0.2], np.zeros(6)])
    expected = [-0.411397298684, 3.439490084529, 1.541089201354, -5.571527742883, -0.155406491009, 0.270780836308]
    poses = [0, -1, 1, 0, 0.5, 0], [1, -1.5, 1.5, 0.5, 0, 0.5]
    ((cost, iterations, *_),) = robot.answers("reach", [*poses, robot.model.effortLimit[robot.order]])
    within(cost / 320.69 - 1, 0.01)
    return f"{within(end[:6] - expected, 1e-9)}, and a cost of {cost:.2f} in {iterations:.0f} iterations"


def main():
    jobs = [accelerate, fall, hold, differentiate, reach, references]
    counts = collections.Counter()
    for file in sorted(FOLDER.rglob("*.urdf")):
        try:
            robot = Robot(file)
        except Failure as refusal:
            print("refused", file.name, refusal)
            continue
        counts["load"] += 1
        print(file.name, "" if len(robot.poses) == 2 else "(singular at zero)")
        for job in (job for job in jobs if job.__name__ in sys.argv[3:] or len(sys.argv) == 3):
            try:
                result = job(robot)
                counts[job.__name__] += result is not None
            except Failure as failure:
                result = f"FAILS: {failure}"
                counts["failures"] += 1
            if result is not None:
                print(f"  {job.__name__}: {result}", flush=True)
    print(dict(counts))
    return 0 if counts["failures"] == 0 and counts["load"] >= LOADING else 1


sys.exit(main())
