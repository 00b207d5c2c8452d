"""A schedule's file, without the rest of a result."""

from satqkd.common.output import write_file
from satqkd.formulation.files.schedule_file import schedule_text


def write_schedule(schedule, path):
    write_file(path, schedule_text(schedule))
