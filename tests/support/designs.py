"""A design as its job gets it."""

from satqkd.experiments.studies.design_job import pack_years


def pack_design(design, weathers):
    (payload,) = pack_years(design, weathers, 1).values()
    return payload
