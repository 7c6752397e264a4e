"""The Python interface, through which the commands and the workers of a sweep go too."""

from wignerci.api.result import Result, load, saved_record
from wignerci.api.running import resources_for, run, solve

__all__ = ["Result", "load", "resources_for", "run", "saved_record", "solve"]
