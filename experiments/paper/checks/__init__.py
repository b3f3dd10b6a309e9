"""A function for each claim, in the paper's order. Its docstring is what is claimed."""

from collections.abc import Callable, Iterator, Mapping

from experiments.paper.bench import Bench
from experiments.paper.checks import attacks, examples, general, lower_bound
from experiments.paper.verdict import Part

CHECKS: Mapping[str, Callable[[Bench], Iterator[Part]]] = {
    "theorem-1": general.theorem_1,
    "lemma-1-response": general.lemma_1_response,
    "theorem-2": general.theorem_2,
    "lemma-3": general.lemma_3,
    "lemma-4": general.lemma_4,
    "effective-efficiency": lower_bound.effective_efficiency,
    "example-1": examples.example_1,
    "theorem-3": lower_bound.theorem_3,
    "lemma-5": general.lemma_5,
    "theorem-4": general.theorem_4,
    "proposition-1": general.proposition_1,
    "proposition-2": general.proposition_2,
    "example-2": examples.example_2,
    "definition-5": attacks.definition_5,
    "lemma-6": attacks.lemma_6,
    "example-3": attacks.example_3,
    "example-4": attacks.example_4,
    "example-5": examples.example_5,
    "example-6": examples.example_6,
    "conjecture": general.conjecture,
    "example-7": examples.example_7,
}
