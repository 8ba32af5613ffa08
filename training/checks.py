"""Warnings that any fitted model may earn, whatever its kind."""

from model_registry.manifest import Finding
from training.export import Exported
from training.task import Task


def check_fit(exported: Exported, task: Task) -> list[Finding]:
    return []
