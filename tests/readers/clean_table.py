"""A small table of parameters with no fault, and what must be read from it."""

import pytest

CLEAN = """name,distribution,mean,sd,value,group
p_cure,beta,0.3,0.05,,Trial
coût,gamma,2800.5,400,,Costs
gain,normal,-0.5,0.2,,trial
wtp,constant,,,20000,
"""
CLEAN_MOMENTS = {"p_cure": (0.3, 0.05), "coût": (2800.5, 400), "gain": (-0.5, 0.2)}
PAIRS = [("p_cure", "coût", 0.3), ("coût", "gain", -0.2)]


def assert_clean(parameters):
    assert list(parameters) == [*CLEAN_MOMENTS, "wtp"]
    for name, moments in CLEAN_MOMENTS.items():
        assert (parameters[name].mean(), parameters[name].std()) == pytest.approx(moments)
    assert parameters["wtp"] == 20000.0
    assert parameters.groups == {"Trial": ["p_cure", "gain"], "Costs": ["coût"]}
