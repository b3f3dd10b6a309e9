"""The live auction for reinforcement learning. It needs the extra ``learning``."""

try:
    import gymnasium

    from experiments.learning.environments import AuctionEnv, SeatEnv, SpeculatorEnv
except ModuleNotFoundError as _error:
    raise ModuleNotFoundError(
        f"{_error.name} is missing. In bumpsim's folder, run: pip install '.[learning]'"
    ) from None

gymnasium.register("bumpsim/Seat-v0", f"{__name__}:SeatEnv")
gymnasium.register("bumpsim/Speculator-v0", f"{__name__}:SpeculatorEnv")

__all__ = ["AuctionEnv", "SeatEnv", "SpeculatorEnv"]
