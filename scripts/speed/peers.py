"""What coarseidd is timed against: the FIR program as a general SDP for CSDP, and the bootstrap in numpy."""

import subprocess
import time
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Entry = tuple[int, int, int]  # a block, and a row and a column in it

GAIN, COST = 1, 2  # the blocks


def fir_constraints(a: Array, b: Array, weight: Array, radii: Array, taps: int, gamma: float) -> list[tuple[dict[Entry, float], float]]:
    """The paper's program with the zero tail and a free alpha, as equalities on two semidefinite blocks.

    With the taps side by side in Phi, COST is [[weight^-1, Phi], [Phi', Y]], so that tr Y bounds the cost.
    GAIN is [[G, (radii Phi)'], [radii Phi, gamma diag(alpha I, (1 - alpha) I)]], where G's block
    diagonals sum to gamma I and zeros: the bounded-real lemma for FIR filters, after Dumitrescu.
    """
    n, p = b.shape
    signals = n + p
    width = n * taps
    inverse = np.linalg.inv(weight)
    both = np.hstack([a, b])
    rows: list[tuple[dict[Entry, float], float]] = []

    def phi(tap: int, i: int, j: int) -> Entry:
        return COST, i, signals + tap * n + j

    for lag, i, j in product(range(taps), range(n), range(n)):
        if lag > 0 or i <= j:
            diagonal: dict[Entry, float] = {(GAIN, t * n + i, (t + lag) * n + j): 1 for t in range(taps - lag)}
            rows.append((diagonal, gamma if lag == 0 and i == j else 0))
        step = {phi(lag, k, j): both[i, k] for k in range(signals) if both[i, k]}
        if lag + 1 < taps:
            step[phi(lag + 1, i, j)] = -1
        rows.append((step, 0))
        if lag == 0:
            rows.append(({phi(0, i, j): 1}, i == j))
    for i, column in product(range(signals), range(width)):
        rows.append(({(GAIN, column, width + i): 1, (COST, i, signals + column): -radii[i]}, 0))
    for i, j in combinations_with_replacement(range(signals), 2):
        rows.append(({(COST, i, j): 1}, inverse[i, j]))
        corner = (GAIN, width + i, width + j)
        if i != j:
            rows.append(({corner: 1}, 0))
        elif i == n:
            rows.append(({corner: 1, (GAIN, width, width): 1}, gamma))
        elif i > 0:
            rows.append(({corner: 1, (GAIN, width + i - 1, width + i - 1): -1}, 0))
    return rows


def csdp_fir(a: Array, b: Array, weight: Array, radii: Array, taps: int, gamma: float, folder: Path) -> tuple[float, float]:
    """Return the least cost, and the seconds that CSDP alone took."""
    rows = fir_constraints(a, b, weight, radii, taps, gamma)
    signals = len(weight)
    width = len(a) * taps
    lines = [str(len(rows)), "2", f"{signals + width} {signals + width}", " ".join(repr(float(rhs)) for _, rhs in rows)]
    lines += [f"0 {COST} {signals + c + 1} {signals + c + 1} -1" for c in range(width)]
    for number, (terms, _) in enumerate(rows, 1):
        lines += [f"{number} {block} {i + 1} {j + 1} {float(v if i == j else v / 2)!r}" for (block, i, j), v in terms.items()]
    (folder / "fir.dat-s").write_text("\n".join(lines) + "\n")
    start = time.perf_counter()
    done = subprocess.run(["csdp", "fir.dat-s"], cwd=folder, capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode not in (0, 3):  # 3 is success at reduced accuracy
        raise RuntimeError(f"csdp ended with {done.returncode}: {done.stdout[-300:]}")
    return -float(done.stdout.split("Primal objective value:")[1].split()[0]), seconds


def numpy_bootstrap(a: Array, b: Array, w: Array, rollouts: int, length: int, trials: int) -> tuple[float, float]:
    """Return the 95% radii of the two balls, with all trials in each array operation."""
    rng = np.random.default_rng(1)
    n, p = b.shape
    both = np.hstack([a, b]).T
    noise = np.linalg.cholesky(w).T
    z = np.zeros((trials, length, rollouts, n + p))
    after = np.zeros((trials, length, rollouts, n))
    z[..., n:] = rng.standard_normal((trials, length, rollouts, p))
    for t in range(length):
        if t > 0:
            z[:, t, :, :n] = after[:, t - 1]
        after[:, t] = z[:, t] @ both + rng.standard_normal((trials, rollouts, n)) @ noise
    z, after = z.reshape(trials, -1, n + p), after.reshape(trials, -1, n)
    miss = np.linalg.solve(z.swapaxes(1, 2) @ z, z.swapaxes(1, 2) @ after) - both
    eps_a, eps_b = (float(np.quantile(np.linalg.norm(m, 2, axis=(1, 2)), 0.95)) for m in (miss[:, :n], miss[:, n:]))
    return eps_a, eps_b
