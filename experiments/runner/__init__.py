"""Seeded tasks on one process, several or a cluster, with finished work saved as it goes."""

from experiments.runner.runner import Runner
from experiments.runner.seeds import task_seed

__all__ = ["Runner", "task_seed"]
