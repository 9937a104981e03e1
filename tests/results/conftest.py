from tests.made_up_results import awkward, baseline, make_study, reserve, study  # noqa: F401
