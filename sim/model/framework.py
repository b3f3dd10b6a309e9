"""Mesa, and the places where its versions 3.3 and 3.5 need mending."""

import warnings
from itertools import count
from typing import Any


def _import_mesa() -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", message="IProgress not found"
        )  # a notebook, no ipywidgets
        import mesa
    return mesa


# Mesa's import makes some 400,000 calls to inspect the stack. Where those cross the end of one of
# CPython's 16 kB chunks of frames, each maps a new chunk, and that takes seconds. A frame this
# large gets a chunk with room for them all.
_import_mesa.__code__ = _import_mesa.__code__.replace(co_stacksize=2**15)
mesa = _import_mesa()

__all__ = ["mesa", "number_agent", "release_counter", "take_back_step"]


def release_counter(model: Any) -> None:
    """Mesa 3.3 counts each model's agents in a global table, which keeps the model alive."""
    if (counter := getattr(mesa.Agent, "_ids", {}).pop(model, None)) is not None:
        model._next_id = next(counter)


def number_agent(model: Any, agent: Any) -> None:
    """Give an agent the next id, where Mesa 3.3 has counted from 1 again."""
    if hasattr(mesa.Agent, "_ids"):
        agent.unique_id = getattr(model, "_next_id", 1)
        mesa.Agent._ids[model] = count(agent.unique_id + 1)
        release_counter(model)


def take_back_step(model: Any) -> None:
    """Undo the count of a step that failed. Mesa 3.5 would otherwise never schedule another."""
    model.steps -= 1
    if (schedule := getattr(model, "_default_schedule", None)) is not None:
        schedule._schedule_next(model.time)
        model.time -= 1
    elif hasattr(model, "time"):
        model.time -= 1
