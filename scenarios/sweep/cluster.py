"""Runs cases on a dask.distributed cluster, which shares no disk with this machine."""

import pickle
import warnings
from collections.abc import Generator, Mapping
from typing import Any

from plant import InputError
from scenarios.sweep.cases import Case, Row, failure, solve
from scenarios.sweep.shipping import shippable


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask.distributed. Install mpcgov's `cluster` extra.") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error}).") from None


def _solve_shipped(job: bytes, kinds: list[str], *sources: Any) -> Row:
    return solve(pickle.loads(job), dict(zip(kinds, sources, strict=True)))


def _submit(client: Any, case: Case, shipped: dict[Any, Any]) -> Any:
    """A signal goes as a task and is not scattered, so the scheduler can hand it out again after a loss."""
    assert case.job is not None
    window = case.job.scenario.input.start_s, case.duration_s
    keys = [(source.fingerprint, source.description, window) for source in case.sources.values()]
    for key, source in zip(keys, case.sources.values(), strict=True):
        if key not in shipped:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                shipped[key] = client.submit(
                    pickle.loads, pickle.dumps(shippable(source, *window)), pure=False
                )
    signals = [shipped[key] for key in keys]
    return client.submit(_solve_shipped, pickle.dumps(case.job), list(case.sources), *signals, pure=False)


def run_on_cluster(cases: Mapping[int, Case], address: str) -> Generator[tuple[int, Row], None, None]:
    """Yield each case's number and row as it finishes. The scheduler runs a lost worker's cases again."""
    with _connect(address) as client:
        from distributed import as_completed

        shipped: dict[Any, Any] = {}
        numbers = {}
        for number, case in cases.items():
            try:
                numbers[_submit(client, case, shipped)] = number
            except InputError as error:
                yield number, failure(str(error))
        for future in as_completed(list(numbers), loop=client.loop):
            try:
                row = future.result()
            except Exception as error:
                if future.status != "error":
                    raise InputError(
                        f"--scheduler {address}: it was lost. With --out, the same command carries on."
                    ) from None
                row = failure(f"{type(error).__name__}: {error}")
            yield numbers[future], row
