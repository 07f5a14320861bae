from tests.jobs.counting.fuzz import faults


def test_mutated_regions_patterns_and_conditions_give_only_our_errors(here):
    assert faults(1500) == []
