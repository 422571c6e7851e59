"""An editor can tell the user what each public parameter takes."""

import inspect
from typing import Any

import pytest
from test_examples import public

import waring


def is_made_by_the_library(value):
    """Users read the errors and `Diagnostics`, but do not construct them."""
    return value is waring.Diagnostics or (inspect.isclass(value) and issubclass(value, Exception))


FUNCTIONS = {
    name: value.__init__ if inspect.isclass(value) else value
    for name, value in public(waring, "waring")
    if not isinstance(value, property) and not is_made_by_the_library(value)
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_has_a_type(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    untyped = [p.name for p in parameters if p.name != "self" and p.annotation in (Any, inspect.Parameter.empty)]
    assert not untyped
