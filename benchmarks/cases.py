"""The measurements, and the target that each is held to."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from burgers.spectral import Reals

from . import fresh_process, jobs, kuramoto_sivashinsky, machine, solvers
from .jobs import ENSEMBLE
from .timing import Job, interleaved, spread

SIZES = (64, 128, 256, 512, 1024)
PEERS = {"NumPy": solvers.with_numpy, "exponax": solvers.with_exponax}
BATCHES = (1, 4, 16, 32, 64, 128, 256)
MANY_MODES = (63, 127, 255)
DAMPING = {0: 0.1, 4: 1e-6}
SPEEDS_OVER_THE_FULL_MODEL = {
    "NAR at K = 8, Gap 5": 50,
    "NAR at K = 8, Gap 80": 800,
    "extended closure at K = 8, Gap 80": 300,
}
STEPS_OF_A_FULL_MODEL = {jobs.NAR_STEP: 4, jobs.EXTENDED_STEP: 10, jobs.FORCE_FREE_STEP: 10}

# The methods of `Measurements`, in the order in which they run.
CASES = (
    "full_model",
    "single_precision",
    "damping",
    "kuramoto_sivashinsky",
    "two_cores",
    "reduced_model",
    "many_modes",
    "short_runs",
    "analysis",
    "start",
    "compiling",
    "streaming",
)


@dataclass
class Measurements:
    """Runs the cases, each on one core unless it says otherwise, and gathers their figures."""

    rounds: int
    bytecode: Path  # A folder for that of the fresh processes.
    figures: dict[str, Any] = field(default_factory=lambda: {"solvers": [], "targets": []})

    def full_model(self) -> None:
        contenders = {"burgers": solvers.with_burgers, **PEERS}
        self.figures["disagreement"] = max(solvers.disagreement(contenders, n) for n in SIZES)
        self._beside_peers(128, runs=1)
        costs = {n: self._beside_peers(n, ENSEMBLE) / (n * math.log(n)) for n in SIZES}
        case = f"cost over N log N, at N = {max(SIZES)} over N = {min(SIZES)}"
        self.hold(case, costs[max(SIZES)] / costs[min(SIZES)], most=1.5)

    def single_precision(self) -> None:
        ours = partial(solvers.with_burgers, precision="single")
        peer = partial(solvers.with_exponax, precision="single")
        solvers.disagreement({"burgers": ours, "exponax": peer}, 128, rounding=1e-4)
        seconds = self._timed(
            single=jobs.full_model(128, ENSEMBLE, precision="single"),
            double=jobs.full_model(128, ENSEMBLE),
            exponax=_peer_job(peer, 128, _best_batch(peer, 128)),
        )
        case = f"single precision, N = 128, {ENSEMBLE} trajectories: speed over"
        self.hold(f"{case} double", seconds["double"] / seconds["single"], least=1.7)
        self.hold(f"{case} exponax in float32", seconds["exponax"] / seconds["single"], least=3)

    def damping(self) -> None:
        seconds = self._timed(
            plain=jobs.full_model(128, ENSEMBLE, length=2),
            damped=jobs.full_model(128, ENSEMBLE, length=2, damping=DAMPING),
        )
        case = "a step with drag and hyperviscosity: cost over one without"
        self.hold(case, seconds["damped"] / seconds["plain"], most=1.05)

    def kuramoto_sivashinsky(self) -> None:
        model = kuramoto_sivashinsky.model()
        peer = kuramoto_sivashinsky.with_exponax
        difference = kuramoto_sivashinsky.disagreement(peer)
        batch = _best_batch(peer, model.modes)
        seconds = self._timed(
            burgers=jobs.stepping(model, ENSEMBLE),
            exponax=_peer_job(peer, model.modes, batch),
        )
        self.figures["kuramoto_sivashinsky"] = {
            "length": kuramoto_sivashinsky.LENGTH,
            "time": kuramoto_sivashinsky.STEPS * model.dt,
            "disagreement": difference,
            "batch": batch,
            "burgers": spread(1e6 * seconds["burgers"]),
            "exponax": spread(1e6 * seconds["exponax"]),
        }
        case = f"Kuramoto–Sivashinsky, N = {model.modes}, {ENSEMBLE} trajectories"
        self.hold(f"{case}: speed over exponax", seconds["exponax"] / seconds["burgers"], least=3)

    def two_cores(self) -> None:
        job = jobs.full_model(128, ENSEMBLE, length=8)  # Long enough to outlast a hiccup.

        def on(count: int) -> None:
            with machine.on_cores(count):
                job.run()

        if self.figures["machine"]["cores"] > 1:
            seconds = self._timed(one=Job(partial(on, 1)), two=Job(partial(on, 2)))
            self.hold("two cores: speed over one", seconds["one"] / seconds["two"], least=1.8)

    def reduced_model(self) -> None:
        seconds = self._timed(**jobs.reduced_models())
        for name, least in SPEEDS_OVER_THE_FULL_MODEL.items():
            speed = seconds["full"] / seconds[name]
            self.hold(f"{name}: speed over the full model", speed, least=least)

    def many_modes(self) -> None:
        for modes in MANY_MODES:
            seconds = self._timed(**jobs.many_modes(modes))
            for name, most in STEPS_OF_A_FULL_MODEL.items():
                case = f"K = {modes}, {name}: steps of a full model with as many modes"
                self.hold(case, seconds[name] / seconds["full"], most=most)

    def short_runs(self) -> None:
        seconds = self._timed(**jobs.short_runs())
        for call in "forecast", "assimilate":
            case = f"{call}, {jobs.SHORT_STEPS} steps at a time: cost over as many in long runs"
            self.hold(case, seconds[call] / seconds["long"], most=5)

    def analysis(self) -> None:
        seconds = self._timed(**jobs.analysis())
        case = "fit without its trial run, spectrum, densities and ACFs: time over that of the data"
        self.hold(case, seconds["analyse"] / seconds["make"], most=0.2)

    def start(self) -> None:
        seconds = self._timed(start=Job(partial(fresh_process.first_run, self.bytecode)))
        self.hold("start Python, import, run 1000 steps: seconds", seconds["start"], most=2)

    def compiling(self) -> None:
        def seconds(modes: int, terms: str) -> Reals:
            return np.array(self._few_times(fresh_process.compiled, modes, terms))

        for modes in 8, max(MANY_MODES):
            case = f"K = {modes}, compiling an enlarged extended closure to fit and to run: seconds"
            self.hold(case, seconds(modes, "many"), most=10)
        case = "K = 8, compiling a product of eight fields to fit and to run: seconds"
        self.hold(case, seconds(8, "long"), most=10)

    def streaming(self) -> None:
        fresh_process.streamed(self.bytecode, 4, 8)  # Compiling would raise the first peak.
        rounds = self._few_times(_streams)
        megabytes = [costs["base"].megabytes for costs in rounds]
        self.figures["streamed_megabytes"] = spread(np.array(megabytes))
        for name in "duration", "trajectories":
            time = [costs[name].seconds / costs["base"].seconds for costs in rounds]
            memory = [costs[name].megabytes / costs["base"].megabytes for costs in rounds]
            case = f"ten times the {name}, streamed"
            self.hold(f"{case}: factor in time", np.array(time), most=11)
            self.hold(f"{case}: factor in peak memory", np.array(memory), most=1.1)

    def hold(self, case: str, samples: Reals, least: float = 0, most: float = math.inf) -> None:
        """Record the median of `samples`, and whether it meets its target."""
        measured = spread(samples)
        target = f"≥ {least}" if least else f"≤ {most}"
        met = least <= measured["median"] <= most
        self.figures["targets"].append({"case": case, "target": target, "met": met, **measured})

    def _beside_peers(self, modes: int, runs: int) -> Reals:
        """Add a row to the table of solvers, and return our seconds for a step in each round."""
        batches = {}
        peers = {}
        for name, solve in PEERS.items():
            batches[name] = _best_batch(solve, modes) if runs > 1 else 1
            peers[name] = _peer_job(solve, modes, batches[name])
        seconds = self._timed(
            **peers, burgers=jobs.full_model(modes, runs), peak=machine.peak_job()
        )
        ours = seconds["burgers"]
        speedup = seconds["exponax"] / ours
        row: dict[str, Any] = {"modes": modes, "trajectories": runs, "batches": batches}
        for name in "burgers", *PEERS:
            row[name] = spread(1e6 * seconds[name])
        row["speedup"] = spread(speedup)
        row["peak_gflops"] = spread(1e-9 / seconds["peak"])
        row["share_of_peak"] = spread(machine.flops_per_step(modes) * seconds["peak"] / ours)
        self.figures["solvers"].append(row)
        ensemble = "one trajectory" if runs == 1 else f"{runs} trajectories"
        least = 3 if modes in (128, 1024) else 2
        self.hold(f"N = {modes}, {ensemble}: speed over exponax", speedup, least=least)
        return ours

    def _timed(self, **contenders: Job) -> dict[str, Reals]:
        return interleaved(contenders, self.rounds)

    def _few_times(self, measure: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Repeat a slow measurement in a fresh process, for a third of the rounds."""
        return [measure(self.bytecode, *arguments) for _ in range(math.ceil(self.rounds / 3))]


def _streams(bytecode: Path) -> dict[str, fresh_process.StreamCost]:
    return {
        "base": fresh_process.streamed(bytecode, duration=40, trajectories=8),
        "duration": fresh_process.streamed(bytecode, duration=400, trajectories=8),
        "trajectories": fresh_process.streamed(bytecode, duration=40, trajectories=80),
    }


def _peer_job(solve: solvers.Solver, modes: int, batch: int, size: int = 2**20) -> Job:
    """With no force and nothing stored, which favours the peer."""
    steps = max(size // (modes * (batch + 8)), 8)
    return Job(partial(solve, solvers.initial_states(modes, batch), steps), steps * batch)


def _best_batch(solve: solvers.Solver, modes: int) -> int:
    batches = [batch for batch in BATCHES if batch * modes <= 2**16]
    seconds = interleaved({str(b): _peer_job(solve, modes, b, 2**18) for b in batches}, 2)
    return int(min(seconds, key=lambda batch: seconds[batch].min()))
