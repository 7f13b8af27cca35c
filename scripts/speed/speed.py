"""Time coarseidd's whole process beside its peers, check that they agree, and show how it scales.

    /usr/bin/python3 scripts/speed/speed.py [peers] [large] [scaling] [loops]

It needs Go, numpy, csdp and GNU time: on Debian, python3-numpy, libopenblas0-pthread, coinor-csdp and time.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from peers import csdp_fir, numpy_bootstrap

ROOT = Path(__file__).resolve().parents[2]
Problem = dict[str, Any]

# A command is timed until either limit is reached.
MAX_RUNS = 21
MAX_SECONDS = 2

# From a log of so many ticks to a rehearsed controller, each number of loops may take so many seconds.
LOG_TICKS = 400
LOOP_SECONDS = {1: 1, 3: 10}
LOOP_MEGABYTES = 200


@dataclass
class Run:
    seconds: float
    megabytes: float
    result: dict[str, Any]
    log: str

    def __str__(self) -> str:
        return f"{1000 * self.seconds:8.1f} ms {self.megabytes:5.0f} MB"


def measure(command: list[str], folder: Path) -> Run:
    """Return the median time of several runs, and the peak memory of one more."""
    first = subprocess.run(["/usr/bin/time", "-f", "%M", *command], capture_output=True, text=True, check=False)
    times: list[float] = []
    while len(times) < MAX_RUNS and sum(times) < MAX_SECONDS:
        with (folder / "out").open("wb") as out:
            start = time.perf_counter()
            subprocess.run(command, stdout=out, stderr=subprocess.DEVNULL, check=False)
            times.append(time.perf_counter() - start)
    kibibytes = int(first.stderr.split()[-1])
    return Run(statistics.median(times), kibibytes * 1024 / 1e6, json.loads(first.stdout), first.stderr)


def synth_command(problem: Problem, folder: Path, *flags: str) -> list[str]:
    (folder / "problem.json").write_text(json.dumps(problem, default=np.ndarray.tolist))
    return [str(folder / "coarseidd"), "synth", str(folder / "problem.json"), *flags]


def synth(problem: Problem, folder: Path, *flags: str) -> Run:
    run = measure(synth_command(problem, folder, *flags), folder)
    if run.result["outcome"] != "certified":
        sys.exit(f"not certified: {run.result['reason']}")
    return run


def reference(name: str) -> Problem:
    cases = json.loads((ROOT / "synthesize/testdata/reference.json").read_text())
    return dict(next(c["problem"] for c in cases if c["name"] == name))


def random_problem(n: int, p: int, ball: bool, folder: Path) -> Problem:
    """An unstable plant whose set leaves a least gain of 0.7, which plain LQR does not meet."""
    rng = np.random.default_rng(n)
    a = rng.standard_normal((n, n))
    problem: Problem = {"A": 1.02 * a / max(abs(np.linalg.eigvals(a))), "B": rng.standard_normal((n, p)), "Q": 1e-3 * np.eye(n), "R": np.eye(p)}

    def sized(radius: float) -> Problem:
        if ball:
            return {**problem, "eps_a": radius, "eps_b": radius}
        return {**problem, "E": np.eye(n), "D": radius * np.eye(n + p)}

    refusal = subprocess.run(synth_command(sized(1), folder), capture_output=True, check=False).stdout
    return sized(0.7 / json.loads(refusal)["best_level"])


def compare(work: str, ours: Run, seconds: float, disagreement: float, allowed: float) -> None:
    print(f"{work:42}{ours}   peer {seconds:6.2f} s   {seconds / ours.seconds:6.0f} times faster   agree to {disagreement:.2%}")
    if not disagreement <= allowed:
        sys.exit(f"the results differ by more than {allowed:.0%}")


def peers(folder: Path) -> None:
    for problem in reference("laplacian-60-ball"), random_problem(6, 2, True, folder):
        a, b, q, r = (np.array(problem[key], dtype=float) for key in "ABQR")
        n, p = b.shape
        weight = np.block([[q, np.zeros((n, p))], [np.zeros((p, n)), r]])
        cost, seconds = csdp_fir(a, b, weight, np.repeat([problem["eps_a"], problem["eps_b"]], [n, p]), 32, 0.999, folder)
        ours = synth(problem, folder, "--tail", "zero")
        compare(f"FIR, zero tail, ball, n = {n}, p = {p}", ours, seconds, abs(ours.result["nominal_cost"] / cost - 1), 0.01)

    ours = measure([str(folder / "bootstrap")], folder)
    times = []
    for _ in range(5):
        start = time.perf_counter()
        eps_a, eps_b = numpy_bootstrap(np.array(ours.result["A"]), np.array(ours.result["B"]), np.array(ours.result["W"]), 60, 6, 2000)
        times.append(time.perf_counter() - start)
    # The radii are random, and ours replay the recorded inputs where numpy draws new ones.
    off = max(abs(ours.result["eps_a"] / eps_a - 1), abs(ours.result["eps_b"] / eps_b - 1))
    compare("Bootstrap, 2,000 trials of 60 x 6", ours, statistics.median(times), off, 0.1)


def show(work: str, run: Run) -> None:
    print(f"{work:42}{run}   gain {run.result['gain']:.4f}")


def large(folder: Path) -> None:
    show("Default, power_plant, n = 20, p = 6", synth(reference("power_plant"), folder))
    show("Default, n = 30, p = 3", synth(random_problem(30, 3, False, folder), folder))


def scaling(folder: Path) -> None:
    for taps in 32, 100, 320:
        show(f"Default, n = p = 3, L = {taps}", synth(reference("laplacian-15-ellipsoid"), folder, "--length", str(taps)))
    for n in 6, 15, 30, 60:
        show(f"Default, n = {n}, p = 3, L = 32", synth(random_problem(n, 3, False, folder), folder))
    for rollouts in 60, 200, 600:
        work = f"Bootstrap, {6 * rollouts} samples"
        run = measure([str(folder / "bootstrap"), "-rollouts", str(rollouts)], folder)
        print(f"{work:42}{run}")
    for rows in 100_000, 1_000_000:
        rng = np.random.default_rng(1)
        x = np.zeros(rows)
        u, w = rng.standard_normal((2, rows))
        for k in range(1, rows):
            x[k] = 0.9 * x[k - 1] + u[k - 1] + 0.1 * w[k]
        np.savetxt(folder / "log.csv", np.column_stack([np.arange(rows), x, u]), "%.7g", ",", header="time,x,u", comments="")
        fit = [str(folder / "coarseidd"), "fit", str(folder / "log.csv"), "--sensors", "x", "--actuators", "u"]
        work = f"fit, {rows} rows"
        print(f"{work:42}{measure(fit, folder)}")


def heaters_command(count: int, folder: Path) -> list[str]:
    """Write the log and the config of coupled heaters, each with two lags, dead time and a noisy sensor."""
    hold, dead_time, coupling, noise = 4, 2, 0.2, 0.05
    rng = np.random.default_rng(count)
    u = np.clip(25 * rng.standard_normal((LOG_TICKS // hold, count)), -50, 50).repeat(hold, axis=0)
    gain = 0.5 * (np.eye(count) + coupling * (1 - np.eye(count)))
    element = np.zeros(count)
    y = np.zeros((LOG_TICKS, count))
    for k in range(dead_time, LOG_TICKS - 1):
        y[k + 1] = 0.95 * y[k] + 0.05 * element
        element = 0.8 * element + 0.2 * gain @ u[k - dead_time]
    y += noise * rng.standard_normal(y.shape)
    sensors = [f"t{i}" for i in range(count)]
    actuators = [f"q{i}" for i in range(count)]
    table = np.column_stack([np.arange(LOG_TICKS), 50 + y, 50 + u])
    np.savetxt(folder / "heaters.csv", table, "%.7g", ",", header=",".join(["time", *sensors, *actuators]), comments="")
    config = {
        "name": "heaters",
        "tick": {"period": "1s"},
        "sensors": [{"name": name, "min": 0, "max": 100, "setpoint": 50, "track": True} for name in sensors],
        "actuators": [{"name": name, "min": 0, "max": 100, "safe": 0} for name in actuators],
    }
    (folder / "heaters.json").write_text(json.dumps(config))
    return [str(folder / "coarseidd"), "fit", str(folder / "heaters.csv"), "-c", str(folder / "heaters.json")]


def loops(folder: Path) -> None:
    for count, seconds in LOOP_SECONDS.items():
        run = measure(heaters_command(count, folder), folder)
        work = f"Data to rehearsed controller, loops = {count}"
        print(f"{work:42}{run}   {len(run.result['A'])} states")
        # fit also prints a model that earns no controller, so only its log tells.
        if "loads" not in run.result or "nominal_cost" not in run.log:
            sys.exit(f"no controller for loads was certified: {run.log}")
        if run.seconds >= seconds or run.megabytes >= LOOP_MEGABYTES:
            sys.exit(f"that must take under {seconds} s and {LOOP_MEGABYTES} MB")


def main() -> None:
    parts = {part.__name__: part for part in (peers, large, scaling, loops)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        # A release is linked statically, so it starts without the dynamic loader.
        static = {**os.environ, "CGO_ENABLED": "0"}
        subprocess.run(["go", "build", "-o", folder, "./cmd/coarseidd", "./scripts/speed/bootstrap"], cwd=ROOT, env=static, check=True)
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
