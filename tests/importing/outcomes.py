"""What the tests look at in an imported instance."""

import pytest

import hybrid_relief as hr
from hybrid_relief.planning.amounts import with_amount
from tests.importing.maps import KM


def report(instance):
    return " ".join(instance.assumptions)


def demands(instance):
    return {node.id: node.demand for node in instance.nodes if node.demand}


def closed(instance):
    """The lengths of the closed roads, in hundredths of a degree."""
    return [round(road.length / KM) for road in instance.roads if road.availability == 0]


def direct(instance):
    """Return the roads along the direct way."""
    return [road for road in instance.roads if road.length < 11 * KM]


def is_open(instance):
    return sum(road.length for road in direct(instance) if road.availability) == pytest.approx(10 * KM, 1e-5)


def deliverable(instance):
    """The amount that a solve works out, as an import states none."""
    assert instance.deliver is None
    return with_amount(instance).deliver


def asked(importing, *arguments, **options):
    """Return the questions that an import asks."""
    with pytest.raises(hr.QuestionsError) as raised:
        importing(*arguments, **options)
    return raised.value.questions


def offered(question):
    """Return the options of each answer to a question, as they would be typed but for their quotes."""
    return [" ".join(f"--{name} {value}" for name, value in answer.options) for answer in question.answers]
