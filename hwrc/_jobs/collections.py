"""Finds a collection's scans, and whatever true text it has."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

from hwrc._archive.database import Database
from hwrc._archive.pages import list_pages
from hwrc._datasets import load_samples
from hwrc._datasets.sample import Fault, Sample
from hwrc._files.folders import is_archive
from hwrc._jobs.destinations.base import Report
from hwrc._jobs.reading import find_images


def scans_and_labels(inputs: Sequence[Path], report: Report) -> tuple[list[Path], list[Sample]]:
    def name_fault(fault: Fault) -> None:
        if fault.loses_label:
            report.say(f"{fault.message}; left out")

    scans: list[Path] = []
    labelled: list[Sample] = []
    for path in inputs:
        if is_archive(path):
            database = Database(path)
            with database.reading() as db:
                places = list_pages(database, db)
            scans += (database.scan_path(place.path) for place in places if place.scan)
        else:
            scans += find_images([path], report.fail, report.say)
    # A file's label lies beside it.
    for source in dict.fromkeys(p if is_archive(p) or p.is_dir() else p.parent for p in inputs):
        with contextlib.suppress(ValueError):  # Most collections have no labels.
            labelled += load_samples(source, name_fault, unchecked_too=False)
    given = {os.path.abspath(scan): scan for scan in scans}
    return list(given.values()), [s for s in labelled if os.path.abspath(s.image) in given]
