"""A diagnosis is laid out as tables for people, and as a document for scripts."""

import math
from typing import Any

from tdabc_cli.diagnostics.convergence import Diagnosis
from tdabc_cli.diagnostics.geweke import METHODS
from tdabc_cli.results import Cell, ResultTable
from tdabc_cli.store.chain import Chain


def diagnosis_tables(diagnosis: Diagnosis, chain: Chain, method: str) -> list[ResultTable]:
    """Tabulate R-hat, ESS and each chain's z; then z by the other method; then any moves' acceptance."""
    parameters = diagnosis.parameters.items()
    z_columns = [f"z{number + 1}" for number in range(chain.chains)]
    decimals = {"rhat": 4, **dict.fromkeys(z_columns, 2)}
    main: list[list[Cell]] = [
        [name, found.rhat, _whole(found.ess_bulk), _whole(found.ess_tail), method, *found.z(method)]
        for name, found in parameters
    ]
    (other,) = set(METHODS) - {method}
    by_other: list[list[Cell]] = [[name, other, *found.z(other)] for name, found in parameters]
    tables = [
        ResultTable(
            ["parameter", "rhat", "ess_bulk", "ess_tail", "geweke", *z_columns], main, decimals=decimals
        ),
        ResultTable(["parameter", "geweke", *z_columns], by_other, decimals=decimals),
    ]
    if moves := chain.acceptance.items():
        rows: list[list[Cell]] = [[move, tried, taken, taken / tried] for move, (tried, taken) in moves]
        tables.append(ResultTable(["move", "proposed", "accepted", "rate"], rows, decimals={"rate": 3}))
    return tables


def diagnosis_document(diagnosis: Diagnosis, chain: Chain, method: str) -> dict[str, Any]:
    """Give the diagnosis and the moves' acceptance as JSON values. `method` picks `geweke_z` and its p."""
    return {
        "converged": diagnosis.converged,
        "verdict": diagnosis.verdict,
        "finished": chain.finished,
        "method": method,
        "log_density_shortfalls": diagnosis.shortfalls,
        "parameters": {
            name: {
                "geweke_z": found.z(method),
                "geweke_p": found.p(method),
                **{f"{by}_z": found.z(by) for by in METHODS},
                "rhat": found.rhat,
                "ess_bulk": found.ess_bulk,
                "ess_tail": found.ess_tail,
            }
            for name, found in diagnosis.parameters.items()
        },
        "acceptance": {
            move: {"proposed": tried, "accepted": taken, "rate": taken / tried}
            for move, (tried, taken) in chain.acceptance.items()
        },
    }


def _whole(value: float) -> Cell:
    return round(value) if math.isfinite(value) else None
