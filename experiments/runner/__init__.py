"""Seeded tasks on one process, several or a cluster, with finished work saved as it goes."""

from experiments.runner.runner import Runner, task_seed

__all__ = ["Runner", "task_seed"]
