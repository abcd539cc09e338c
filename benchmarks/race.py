"""Races two builds of the benchmarks: race.py BEFORE AFTER [PROGRAM...]. It fails if a ratio has lost more than a tenth.

The two builds of a program run in turn. A single run can be far slower than the machine allows, but hardly faster. So
a program that seems to have lost runs again on both sides, and each row counts with the median of its runs.
"""
import collections
import pathlib
import statistics
import subprocess
import sys

LEAST_SHARE = 0.9
MOST_RUNS = 3


def run(build, program):
    """The ratio of each row that the program has measured, by its name, its work and which of the like rows it is."""
    rows = build / "rows.txt"
    rows.write_text("")
    with open(build / f"{program}.log", "w") as log:
        if subprocess.run([build / "benchmarks" / program, "--into", build], stdout=log, cwd=build).returncode != 0:
            sys.exit(f"{program} has failed; see {log.name}")
    ratios = {}
    seen = collections.Counter()
    for line in rows.read_text().splitlines():
        name, work, _, ratio = (cell.strip() for cell in line.split("|")[1:5])
        seen[name, work] += 1
        if ratio:
            ratios[name, work, seen[name, work]] = float(ratio)
    return ratios


def race(builds, program):
    """For each row of the earlier build, its ratio before and after. A row that is gone has the ratio 0."""
    runs = [[], []]
    for _ in range(MOST_RUNS):
        for build, own in zip(builds, runs):
            own.append(run(build, program))
        found = {row: [statistics.median(each.get(row, 0) for each in own) for own in runs] for row in runs[0][0]}
        if all(after >= LEAST_SHARE * before for before, after in found.values()):
            break
    return found


def main():
    builds = [pathlib.Path(folder) for folder in sys.argv[1:3]]
    programs = [f"bench_{name}" for name in sys.argv[3:]] or sorted(
        path.name for path in (builds[0] / "benchmarks").glob("bench_*") if (builds[1] / "benchmarks" / path.name).exists())
    print("| Row | Work | Before | After | Share | |\n| --- | --- | --- | --- | --- | --- |")
    losses = 0
    for program in programs:
        for (name, work, _), (before, after) in race(builds, program).items():
            lost = after < LEAST_SHARE * before
            losses += lost
            share = f"{after / before:.2f}" if before else ""
            print(f"| {name} | {work} | {before:.2f} | {after:.2f} | {share} | {'LOST' if lost else ''} |", flush=True)
    if losses:
        sys.exit(f"{losses} of the ratios have lost more than a tenth.")


main()
