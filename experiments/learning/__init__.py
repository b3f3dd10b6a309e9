"""The live auction for reinforcement learning. It needs the extra ``learning``."""

try:
    from experiments.learning.environments import AuctionEnv, SeatEnv
except ModuleNotFoundError as _error:
    raise ModuleNotFoundError(
        f"{_error.name} is missing. In bumpsim's folder, run: pip install '.[learning]'"
    ) from None

__all__ = ["AuctionEnv", "SeatEnv"]
